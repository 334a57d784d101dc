"""Everything that `gebr generate` writes."""

import json
from collections import Counter
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from gebr_ref import ParameterError
from gebr_ref.atomic import write_files
from gebr_ref.slow import noted_if_slow
from gebr_ref.version import VERSION

from ..cautions import cautions
from ..component import INPUTS, PREFIXES
from ..core import row_of
from ..design import MARK, Design, command
from ..export.names import vhdl_name
from ..export.verilog import instance
from .c_library import c_values
from .link_values import gateway_values, link_values
from .memory_values import can_detect_dead_bus, dead_bus_text, memory_values
from .owners import check_replaceable
from .picture import array_picture
from .templating import render
from .vectors import vectors


def package_files(design: Design) -> dict[str, str]:
    """The text of each file, by name."""
    name, code, timing = design.name, design.core.code, design.timing
    row, played = row_of(design.core), vectors(design, MARK)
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
        "cautions": cautions(design.core),
        "dead_bus": dead_bus_text(design.core),
        "can_detect_dead_bus": can_detect_dead_bus(design.core),
        "takes": row.takes,
        "mark": MARK,
        "command": command(design.core, name),
        "user_bits": design.user_bits_per_clock,
        **played._asdict(),
        "instance": instance(name, "core", design.plain_wires),
        "patience": (2 + 2 * code.r * row.is_link) * (timing.latency + timing.clocks_per_stripe)
        + 1000,
        "settling": 2 * timing.latency + timing.clocks_per_stripe + 500 if row.is_link else 32,
        **c_values(code),
    }
    templates = {".md": "datasheet.md", ".core": "fusesoc.core", "_lint.sh": "lint.sh"}
    templates |= {"_pkg.vhd": "package.vhd", "_hw.tcl": "hw.tcl"}
    templates |= {"_ipxact/component.xml": "component.xml"}
    templates |= {f"_ipxact/xgui/{name}_v1_0.tcl": "xgui.tcl"}
    templates |= {"_tb.v": "testbench.v"} if played.channels else {}
    templates |= {".h": "model.h", ".c": "model.c"}
    if row.is_link:
        values |= link_values(design.core)
        templates |= {".md": "link_datasheet.md", ".h": "link.h", ".c": "link.c"}
    if design.core.kind == "gateway":
        values |= gateway_values(design)
        templates[".md"] = "gateway_datasheet.md"
    picture = {f"{name}.svg": array_picture(code, MARK)}
    if row.is_memory:
        values, picture = values | memory_values(design.core), {}
        templates |= {".md": "memory_datasheet.md", ".h": "memory.h", ".c": "memory.c"}
    return {
        f"{name}.v": design.verilog,
        f"{name}_ipxact/src/{name}.v": design.verilog,
        f"{name}.json": json.dumps(design.describe(), indent=2) + "\n",
        **picture,
        **{name + ending: render(template, **values) for ending, template in templates.items()},
        **{channel.file: channel.text for channel in played.channels},
    }


def write_packages(
    designs: Iterable[Design], directory: str | PathLike[str], *, force: bool = False
) -> list[Path]:
    """Write each core with its datasheet, testbench, C model and FuseSoC file: all, or none.

    A core replaces its own earlier files, and any other only if ``force`` is set.
    """
    contents: dict[Path, bytes] = {}
    taken: set[str] = set()
    for design in designs:
        with noted_if_slow(f"making the testbench and the other files of {design.name}"):
            files = package_files(design)
        for name, text in files.items():
            path = Path(directory, name)
            if name.lower() in taken:
                raise ParameterError(f"two cores would both write {name}; rename {design.name}")
            if not force:
                check_replaceable(path, design)
            taken.add(name.lower())
            contents[path] = text.encode()
    write_files(contents)
    return list(contents)
