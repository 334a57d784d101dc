"""Area and speed of one core, from Yosys and nextpnr."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from gebr_hdl import Core, Design, generate
from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import ParameterError
from gebr_ref.errors import check_range
from gebr_tools.nextpnr import has_static_placer, place_and_route
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

from .families import FAMILIES, Family, weigh
from .harness import GOWIN_PINS, TOP, anchor, harness

PLACER_OPTIONS = ("--freq", "200")
# With its default weights, the placer leaves logic too far from the block RAMs.
_BLOCK_RAM_OPTIONS = ("--placer-heap-timingweight", "40", "--placer-heap-critexp", "7")
# A design with many block RAMs gets shorter wires from the static placer, and far less congestion.
_STATIC_PLACER_OPTIONS = ("--placer", "static")
CHIP_BRAMS = 208  # an ECP5-85F's
_MANY_BRAMS = CHIP_BRAMS // 2
# The static placer takes minutes to refuse a design that does not fit, so it gets none.
_STATIC_PLACER_BRAMS = range(65, CHIP_BRAMS + 1)


@dataclass(frozen=True)
class SynthReport:
    """The cells are the core's alone. ``gbps`` counts user data, with r columns erased.

    ``fmax_mhz`` is the median of ``seed_mhz``, which has each seed's.
    """

    family: str
    device: str
    luts: int
    ffs: int
    brams: int
    fmax_mhz: float | None
    gbps: float | None
    seed_mhz: tuple[float, ...] = ()


def placer_options(family: str, brams: int, native: bool = False) -> tuple[str, ...]:
    if family != "ecp5" or not brams:
        return PLACER_OPTIONS
    if brams in _STATIC_PLACER_BRAMS and (not native or has_static_placer("nextpnr-ecp5")):
        return PLACER_OPTIONS + _STATIC_PLACER_OPTIONS
    return PLACER_OPTIONS + _BLOCK_RAM_OPTIONS


def map_to_cells(
    module: VerilogModule, family: Family, folder: Path, native: bool
) -> dict[str, int]:
    """The core's cells by type. It leaves the whole netlist in ``folder``, as netlist.json."""
    serial = "--out-of-context" not in family.part_options
    (folder / "core.v").write_text(module.verilog)
    (folder / "harness.v").write_text(harness(module, serial and bool(family.nextpnr)))
    (folder / "pins.cst").write_text(GOWIN_PINS)
    script = f"""
        read_verilog core.v harness.v
        setattr -mod -set keep_hierarchy 1 {module.name}
        {family.synth} -top {TOP}
        setattr -mod -unset keep_hierarchy
        flatten {module.name}
        tee -q -o cells.json stat -json {module.name}
        flatten
        write_json netlist.json
    """
    yosys(script, folder, native=native)
    # Older releases of Yosys leave a stray comma later in this file, so only the counts are parsed.
    counts = (folder / "cells.json").read_text().partition('"num_cells_by_type":')[2]
    return json.JSONDecoder().raw_decode(counts.lstrip())[0]


def measure(
    module: VerilogModule,
    user_bits_per_clock: float,
    family: str,
    seeds: Sequence[int],
    native: bool = False,
) -> SynthReport:
    if family not in FAMILIES:
        raise ParameterError(f"the family must be one of {', '.join(FAMILIES)}, not {family!r}")
    for seed in seeds:
        check_range("the seed", seed, 0, 2**31 - 1)
    target, speeds = FAMILIES[family], []
    with scratch_folder() as folder:
        cells = map_to_cells(module, target, folder, native)
        brams = weigh(cells, target.brams)
        if family == "ecp5":
            netlist = json.loads((folder / "netlist.json").read_text())
            anchor(netlist["modules"][TOP], brams > _MANY_BRAMS)
            (folder / "netlist.json").write_text(json.dumps(netlist))
        for seed in seeds if target.nextpnr else ():
            placer = placer_options(family, brams, native)
            options = [*target.part_options, *placer, "--json", "netlist.json"]
            routed = place_and_route(
                str(target.nextpnr), [*options, "--seed", str(seed)], folder, native
            )
            speeds.append(routed.fmax_mhz)
    fmax = round(median(speeds), 1) if speeds else None
    return SynthReport(
        family,
        target.device,
        luts=weigh(cells, target.luts),
        ffs=weigh(cells, target.ffs),
        brams=brams,
        fmax_mhz=fmax,
        gbps=fmax and round(fmax * user_bits_per_clock / 1000, 2),
        seed_mhz=tuple(round(speed, 1) for speed in speeds),
    )


def synthesize(
    core: Core | Design,
    family: str = "ecp5",
    *,
    seeds: Sequence[int] = (1,),
    native: bool = False,
    pack_ram_registers: bool = False,
) -> SynthReport:
    """Map a core, and route it between registers once for each seed. Fmax is the median.

    A ``Core`` gets the family's RAMs, and a ``Design`` is taken as it is.
    With no seeds it is only mapped. ``native`` takes the tools from PATH, and not from YoWASP.
    ``pack_ram_registers`` is accepted for older programs, and has no effect.
    """
    if isinstance(core, Core) and core.family is None and family in FAMILIES:
        core = replace(core, family=family)
    design = generate(core) if isinstance(core, Core) else core
    return measure(design, design.user_bits_per_clock, family, seeds, native)
