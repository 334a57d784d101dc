"""Everything that `gebr generate` writes."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from gebr_hdl.component import INPUTS, PREFIXES
from gebr_hdl.core import kind_of
from gebr_hdl.design import MARK, Design, command
from gebr_hdl.export.names import vhdl_name
from gebr_hdl.export.verilog import instance
from gebr_ref import ParameterError
from gebr_ref.atomic import write_files
from gebr_ref.slow import noted_if_slow
from gebr_ref.version import VERSION

from .c_library import c_values
from .owners import check_replaceable
from .picture import array_picture
from .templating import render
from .vectors import vectors


def package_files(design: Design) -> dict[str, str]:
    """The text of each file, by name."""
    name, code, timing = design.name, design.core.code, design.timing
    kind, played = kind_of(design.core), vectors(design, MARK)
    buses = {bus: [p for p in design.ports if p.name.startswith(bus)] for bus in PREFIXES.values()}
    values = vars(design) | {
        "NAME": name.upper(),
        "vhdl_name": vhdl_name(name),
        "vhdl_package": vhdl_name(f"{name}_pkg"),
        "version": VERSION,
        "is_reset_low": design.core.reset_polarity == "low",
        "buses": {bus: ports for bus, ports in buses.items() if ports},
        "input_buses": [PREFIXES[member] for member in INPUTS],
        "plain_ports": [p for p in design.ports[2:] if not p.name.startswith(tuple(buses))],
        "vlnv": f"gebr:generated:{name}",
        "code": code,
        "ram_counts": Counter(design.rams),
        "cautions": kind.cautions(design.core),
        "mark": MARK,
        "command": command(design.core, name),
        "user_bits": design.user_bits_per_clock,
        **played._asdict(),
        "instance": instance(name, "core", design.plain_wires),
        # In the testbench: the clocks until it has hung, and until its counters are steady; and a
        # template with more wiring and checks.
        "patience": 2 * (timing.latency + timing.clocks_per_stripe) + 1000,
        "settling": 32,
        "surroundings": None,
        **c_values(code),
        **kind.facts(design),
    }
    templates = {".md": "datasheet.md", ".core": "fusesoc.core", "_lint.sh": "lint.sh"}
    templates |= {"_pkg.vhd": "package.vhd", "_hw.tcl": "hw.tcl"}
    templates |= {"_ipxact/component.xml": "component.xml"}
    templates |= {f"_ipxact/xgui/{name}_v1_0.tcl": "xgui.tcl"}
    templates |= {"_tb.v": "testbench.v"} if played.channels else {}
    templates |= {end: kind.c_library + end for end in (".h", ".c")} if kind.c_library else {}
    texts = {name + end: render(one, kind.home, **values) for end, one in templates.items()}
    if f"({name}.svg)" in texts[f"{name}.md"]:
        texts[f"{name}.svg"] = array_picture(code, MARK)
    return {
        f"{name}.v": design.verilog,
        f"{name}_ipxact/src/{name}.v": design.verilog,
        f"{name}.json": json.dumps(design.describe(), indent=2) + "\n",
        **texts,
        **{channel.file: channel.text for channel in played.channels},
    }


def write_designs(designs: Iterable[Design], directory: Path, force: bool) -> list[Path]:
    """What :func:`gebr_hdl.write_packages` does."""
    contents: dict[Path, bytes] = {}
    taken: set[str] = set()
    for design in designs:
        with noted_if_slow(f"making the testbench and the other files of {design.name}"):
            files = package_files(design)
        for name, text in files.items():
            path = directory / name
            if name.lower() in taken:
                raise ParameterError(f"two cores would both write {name}; rename {design.name}")
            if not force:
                check_replaceable(path, design)
            taken.add(name.lower())
            contents[path] = text.encode()
    write_files(contents)
    return list(contents)
