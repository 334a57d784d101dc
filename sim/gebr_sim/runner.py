"""Run the bench on a generated core."""

import shutil
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from gebr_hdl import Core, Design, generate
from gebr_hdl.core import kind_of
from gebr_hdl.export.verilog import Port, top_module
from gebr_ref import GebrError, ParameterError
from gebr_ref.atomic import atomic_files
from gebr_ref.errors import check_range
from gebr_tools.running import scratch_folder

from .simulator import Simulation


@dataclass
class SimReport:
    """What a passing bench checked, a line each, and what it measured."""

    seed: int
    checks: list[str] = field(default_factory=list)
    latency: int = 0
    clocks_per_stripe: float = 0


def feeding_encoder(core: Core) -> Core | None:
    """The core that is simulated beside this one, as its source."""
    kind = kind_of(core).fed_by
    options = {name: getattr(core, name) for name in ("arch", "data_width", "reset_polarity")}
    return Core(kind, core.code, **options) if kind else None


def _beside(design: Design, encoder: Design) -> tuple[str, str]:
    renamed = {port.name: f"encoder_{port.name}" for port in encoder.ports[2:]}
    extra = [Port(renamed[p.name], p.direction, p.width, "") for p in encoder.ports[2:]]
    instances = {
        design.name: {port.name: port.name for port in design.ports},
        encoder.name: {name: name for name in design.core.clock_and_reset} | renamed,
    }
    top = f"{design.name}__link"
    return design.verilog + encoder.verilog + top_module(
        top, [*design.ports, *extra], instances
    ), top


def simulate(
    core: Core | Design,
    *,
    simulator: str = "verilator",
    seed: int = 1,
    waves: str | PathLike[str] | None = None,
    effort: float = 1,
) -> SimReport:
    """Check a core's Verilog against the model. Raises ``GebrError`` at the first fault.

    ``waves`` names a VCD file, which is written even then. ``effort`` scales the traffic.
    """
    check_range("the seed", seed, 0, 2**63 - 1)
    design = generate(core) if isinstance(core, Core) else core
    verilog, top = design.verilog, design.name
    if not (bench := kind_of(design.core).bench):
        raise ParameterError(
            f"the {design.core.kind} has no bench but the testbench that it comes with"
        )
    if encoder := feeding_encoder(design.core):
        verilog, top = _beside(design, generate(encoder, f"link{len(design.name)}_encoder"))
    with scratch_folder() as folder, atomic_files([Path(waves)] if waves else []) as traces:
        widest = max(design.widths.values())
        simulation = Simulation(folder, verilog, top, widest, simulator, bool(waves), seed)
        reply = simulation.run(bench, (design, seed, effort))
        for trace in traces:
            with simulation.waves.open("rb") as dump:
                shutil.copyfileobj(dump, trace)
    if isinstance(reply, str):
        raise GebrError(f"{design.name} failed with seed {seed}: {reply}")
    return reply
