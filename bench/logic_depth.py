"""Area and depth of logic on Xilinx's 7 series, for a core that no open tool can route there."""

import json
from functools import cache
from typing import Any

from gebr_boards.families import FAMILIES, weigh
from gebr_boards.harness import TOP
from gebr_boards.synth import map_to_cells
from gebr_hdl.export.verilog import VerilogModule
from gebr_tools.running import scratch_folder

_LUT_TYPES = ("LUT", "INV")
# Cells that a signal passes with no clock, and which add far less delay than a LUT.
_FAST_TYPES = ("MUXF", "CARRY")


def _inputs_before(cell: dict[str, Any], output: str) -> list[Any]:
    """The nets that reach ``output`` within a clock."""
    kind, nets = cell["type"], cell["connections"]
    if kind.startswith(_LUT_TYPES + _FAST_TYPES):
        ports = [port for port, way in cell["port_directions"].items() if way == "input"]
    elif kind in ("RAM32M", "RAM64M"):
        ports = [f"ADDR{output[-1]}"]
    elif kind.startswith(("RAM", "SRL")) and not kind.startswith("RAMB"):
        ports = [port for port in nets if port.startswith(("A", "DPRA"))]
    else:
        ports = []
    return [net for port in ports for net in nets[port]]


def deepest_path(cells: list[dict[str, Any]]) -> int:
    """The most LUTs between two registers. A read of LUT RAM counts as one."""
    drivers = {
        net: (cell, port)
        for cell in cells
        for port, way in cell["port_directions"].items()
        if way == "output"
        for net in cell["connections"].get(port, ())
    }

    @cache
    def depth(net: Any) -> int:
        inputs = _inputs_before(*drivers[net]) if net in drivers else []
        if not inputs:
            return 0
        return max(map(depth, inputs)) + (not drivers[net][0]["type"].startswith(_FAST_TYPES))

    return max(map(depth, drivers))


def on_xilinx(module: VerilogModule) -> dict[str, int]:
    family = FAMILIES["xilinx"]
    with scratch_folder() as folder:
        counts = map_to_cells(module, family, folder, native=False)
        netlist = json.loads((folder / "netlist.json").read_text())["modules"][TOP]
    area = {name: weigh(counts, getattr(family, name)) for name in ("luts", "ffs", "brams")}
    return area | {"depth": deepest_path(list(netlist["cells"].values()))}
