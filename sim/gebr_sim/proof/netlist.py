"""Verilog read back through Yosys, as single-bit gates, flip-flops and memories.

Initial values are dropped, so that nothing that is proved can rest on them.
"""

import json
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from gebr_ref import GebrError
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

# Where the wires of a core's links are, in the flattened netlist.
INSIDE = "core.datapath."
# A net is Yosys's number for it, or one of the constants "0", "1", "x" and "z".
Net = int | str
# The net of `rst`, which stands in for an active-low reset.
_RESET = 1 << 29
_PINS = {
    "$_NOT_": "A",
    "$_AND_": "AB",
    "$_OR_": "AB",
    "$_XOR_": "AB",
    "$_XNOR_": "AB",
    "$_MUX_": "ABS",
}


class NetlistGate(NamedTuple):
    kind: str
    inputs: tuple[Net, ...]
    output: Net


class FlipFlop(NamedTuple):
    d: Net
    q: Net


class NetlistMemory(NamedTuple):
    """One write port. With ``collides``, reading the word being written gives garbage."""

    depth: int
    width: int
    reads: list[tuple[list[Net], list[Net]]]
    write_address: list[Net]
    write_data: list[Net]
    write_enable: Net
    collides: bool


class NetlistRead(NamedTuple):
    memory: int
    address: tuple[Net, ...]
    data: tuple[Net, ...]


@dataclass(frozen=True)
class Netlist:
    inputs: dict[str, list[Net]]
    outputs: dict[str, list[Net]]
    gates: list[NetlistGate]
    flip_flops: list[FlipFlop]
    memories: list[NetlistMemory]
    wires: dict[str, list[Net]]

    @cached_property
    def names(self) -> dict[Net, str]:
        """A name for each net, from the source if it has one."""
        wires = sorted(self.wires.items(), key=lambda item: "_term" not in item[0])
        return {net: f"{name}[{at}]" for name, nets in wires for at, net in enumerate(nets)}

    @cached_property
    def order(self) -> list[NetlistGate | NetlistRead]:
        """The gates and memory reads, each after those that feed it."""
        drivers: dict[Net, NetlistGate | NetlistRead] = {gate.output: gate for gate in self.gates}
        for index, memory in enumerate(self.memories):
            for address, data in memory.reads:
                drivers |= dict.fromkeys(data, NetlistRead(index, tuple(address), tuple(data)))
        graph = {
            step: [drivers[net] for net in self._sources(step) if net in drivers]
            for step in drivers.values()
        }
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError:
            raise GebrError("the netlist has a combinational loop") from None

    def _sources(self, step: NetlistGate | NetlistRead) -> tuple[Net, ...]:
        if isinstance(step, NetlistGate):
            return step.inputs
        memory = self.memories[step.memory]
        return (*step.address, *memory.write_address, memory.write_enable)

    def fields(self, link: str) -> dict[str, list[Net]]:
        """The payload of a link between two blocks. A field that nothing reads has no wire."""
        stem = f"{INSIDE}{link}_payload_"
        return {n.removeprefix(stem): nets for n, nets in self.wires.items() if n.startswith(stem)}

    def part(self, inputs: dict[str, list[Net]], outputs: dict[str, list[Net]]) -> "Netlist":
        """The logic that leads to ``outputs``, cut off at ``inputs``, which may be inner nets."""
        drivers: dict[Net, Any] = {gate.output: gate for gate in self.gates}
        drivers |= {ff.q: ff for ff in self.flip_flops}
        drivers |= {net: ram for ram in self.memories for _, nets in ram.reads for net in nets}
        seen = {net for nets in inputs.values() for net in nets}
        waiting, kept = [net for nets in outputs.values() for net in nets], set()
        while waiting:
            if (net := waiting.pop()) not in seen and (cell := drivers.get(net)):
                seen.add(net)
                kept.add(id(cell))
                waiting += _pins(cell)

        def among(cells: list[Any]) -> list[Any]:
            return [cell for cell in cells if id(cell) in kept]

        gates, flip_flops = among(self.gates), among(self.flip_flops)
        return Netlist(inputs, outputs, gates, flip_flops, among(self.memories), self.wires)

    def combinational_outputs(self) -> list[str]:
        """The output ports that follow an input port, other than the reset, within a clock."""
        reached = {net for port, nets in self.inputs.items() for net in nets if port != "rst"}
        for step in self.order:
            if not reached.isdisjoint(
                step.inputs if isinstance(step, NetlistGate) else step.address
            ):
                reached.update([step.output] if isinstance(step, NetlistGate) else step.data)
        return [name for name, nets in self.outputs.items() if not reached.isdisjoint(nets)]


def _pins(cell: NetlistGate | FlipFlop | NetlistMemory) -> list[Net]:
    if isinstance(cell, NetlistMemory):
        addresses = [net for address, _ in cell.reads for net in address]
        return [*addresses, *cell.write_address, *cell.write_data, cell.write_enable]
    return list(cell.inputs) if isinstance(cell, NetlistGate) else [cell.d]


def read_netlist(
    verilog: str, top: str, *, keeps_memories: bool = True, keeps_blocks: bool = False
) -> Netlist:
    """With ``keeps_blocks``, no gate is simplified across the wires between two modules."""
    simplify = "techmap; opt_expr -keepdc; opt_merge"
    script = f"""
        read_verilog -nosynthesis design.v
        hierarchy -check -top {top}
        setattr -mod -unset keep_hierarchy
        proc -norom; setattr -unset init; memory_collect; {"" if keeps_memories else "memory_map"}
        {simplify if keeps_blocks else ""}
        flatten; opt_clean; check -assert
        {"" if keeps_blocks else simplify}
        opt_clean; write_json design.json
    """
    with scratch_folder() as folder:
        (folder / "design.v").write_text(verilog, encoding="utf-8")
        yosys(script, folder, extra="sim")
        module = json.loads((folder / "design.json").read_text())["modules"][top]
    ports = {
        direction: {n: p["bits"] for n, p in module["ports"].items() if p["direction"] == direction}
        for direction in ("input", "output")
    }
    wires = {name: w["bits"] for name, w in module["netnames"].items() if not w["hide_name"]}
    netlist = Netlist(ports["input"], ports["output"], [], [], [], wires)
    if {"aclk", "aresetn"} <= netlist.inputs.keys():
        netlist.gates.append(NetlistGate("NOT", (_RESET,), netlist.inputs.pop("aresetn")[0]))
        netlist.inputs.update(clk=netlist.inputs.pop("aclk"), rst=[_RESET])
    clock = netlist.inputs.get("clk")
    for cell in module["cells"].values():
        kind, pins = cell["type"], cell["connections"]
        if kind in _PINS:
            netlist.gates.append(
                NetlistGate(kind[2:-1], tuple(pins[p][0] for p in _PINS[kind]), pins["Y"][0])
            )
        elif kind == "$_DFF_P_" and pins["C"] == clock:
            netlist.flip_flops.append(FlipFlop(pins["D"][0], pins["Q"][0]))
        elif kind == "$mem_v2" and pins["WR_CLK"] == clock and _is_plain(cell):
            netlist.memories.append(_memory(cell))
        elif kind != "$scopeinfo":
            raise GebrError(f"the netlist has a {kind} cell that the prover cannot follow")
    return netlist


def _is_plain(memory: dict[str, Any]) -> bool:
    settings = [
        memory["parameters"][name] for name in ("WR_CLK_POLARITY", "RD_CLK_ENABLE", "OFFSET")
    ]
    whole_words = len(set(memory["connections"]["WR_EN"])) == 1
    return [int(setting, 2) for setting in settings] == [1, 0, 0] and whole_words


def _memory(cell: dict[str, Any]) -> NetlistMemory:
    pins = cell["connections"]
    depth, width, bits, ports = (
        int(cell["parameters"][name], 2) for name in ("SIZE", "WIDTH", "ABITS", "RD_PORTS")
    )
    return NetlistMemory(
        depth=depth,
        width=width,
        reads=[
            (pins["RD_ADDR"][at * bits :][:bits], pins["RD_DATA"][at * width :][:width])
            for at in range(ports)
        ],
        write_address=pins["WR_ADDR"],
        write_data=pins["WR_DATA"],
        write_enable=pins["WR_EN"][0],
        collides="no_rw_check" in cell["attributes"],
    )
