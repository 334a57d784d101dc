"""The files that a core has both by itself and in a pair, and what their templates are given."""

import json
from collections import Counter
from typing import Any

from gebr_hdl.component import INPUTS, PREFIXES, PROTOCOLS
from gebr_hdl.core import kind_of
from gebr_hdl.design import MARK, Design, command
from gebr_hdl.export.names import vhdl_name
from gebr_hdl.export.vendors import xilinx_interface
from gebr_hdl.export.verilog import instance
from gebr_ref.version import VERSION

from .c_library import c_values
from .templating import render


def core_values(design: Design) -> dict[str, Any]:
    name, code, timing, kind = design.name, design.core.code, design.timing, kind_of(design.core)
    buses = {bus: [p for p in design.ports if p.name.startswith(f"{bus}_")] for bus in PROTOCOLS}
    return vars(design) | {
        "NAME": name.upper(),
        "vhdl_name": vhdl_name(name),
        "vhdl_package": vhdl_name(f"{name}_pkg"),
        "version": VERSION,
        "is_reset_low": design.core.reset_polarity == "low",
        "buses": {bus: ports for bus, ports in buses.items() if ports},
        "input_buses": [*(PREFIXES[member] for member in INPUTS), "s_axi", "s_axil"],
        "protocols": PROTOCOLS,
        "xilinx_interface": xilinx_interface,
        "registers": kind.registers(design.core),
        "plain_ports": [p for p in design.ports[2:] if not p.name.startswith(tuple(buses))],
        "vlnv": f"gebr:generated:{name}",
        "picture": f"{name}.svg",
        "code": code,
        "ram_counts": Counter(design.rams),
        "cautions": kind.cautions(design.core),
        "mark": MARK,
        "command": command(design.core, name),
        "user_bits": design.user_bits_per_clock,
        "instance": instance(name, "core", design.plain_wires),
        # In the testbench: the clocks until it has hung, and until its counters are steady; and a
        # template with more wiring and checks.
        "patience": 2 * (timing.latency + timing.clocks_per_stripe) + 1000,
        "settling": 32,
        "surroundings": None,
        **c_values(code),
        **kind.facts(design),
    }


def hardware_files(design: Design, values: dict[str, Any]) -> dict[str, str]:
    """The Verilog, and its descriptions for scripts, VHDL and the vendors' tools."""
    name, home = design.name, kind_of(design.core).home
    templates = {"_pkg.vhd": "package.vhd", "_hw.tcl": "hw.tcl"}
    templates |= {"_ipxact/component.xml": "component.xml"}
    templates |= {f"_ipxact/xgui/{name}_v1_0.tcl": "xgui.tcl"}
    if values["registers"]:
        templates |= {"_regs.h": "registers.h", ".rdl": "registers.rdl"}
    return {
        f"{name}.v": design.verilog,
        f"{name}_ipxact/src/{name}.v": design.verilog,
        f"{name}.json": json.dumps(design.describe(), indent=2) + "\n",
        **{name + end: render(one, home, **values) for end, one in templates.items()},
    }


def c_files(design: Design, values: dict[str, Any]) -> dict[str, str]:
    kind = kind_of(design.core)
    templates = {"": kind.c_library} if kind.c_library else {}
    templates |= {"_driver": "driver"} if kind.has_driver else {}
    return {
        values["name"] + part + ending: render(template + ending, kind.home, **values)
        for part, template in templates.items()
        for ending in (".h", ".c")
    }
