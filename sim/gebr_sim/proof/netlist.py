"""Verilog read back through Yosys, as single-bit gates, flip-flops and memories."""

import json
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from gebr_hdl.tools import scratch_folder, yosys
from gebr_ref import GebrError

# A net is Yosys's number for it, or one of the constants "0", "1", "x" and "z".
Net = int | str
_PINS = {
    "$_NOT_": "A",
    "$_AND_": "AB",
    "$_OR_": "AB",
    "$_XOR_": "AB",
    "$_XNOR_": "AB",
    "$_MUX_": "ABS",
}


class Gate(NamedTuple):
    kind: str
    inputs: tuple[Net, ...]
    output: Net


class FlipFlop(NamedTuple):
    d: Net
    q: Net
    init: str


class Memory(NamedTuple):
    """One write port. With ``collides``, reading the word being written gives rubbish."""

    init: list[str]
    reads: list[tuple[list[Net], list[Net]]]
    write_address: list[Net]
    write_data: list[Net]
    write_enable: Net
    collides: bool


class Read(NamedTuple):
    memory: int
    address: tuple[Net, ...]
    data: tuple[Net, ...]


@dataclass(frozen=True)
class Netlist:
    inputs: dict[str, list[Net]]
    outputs: dict[str, list[Net]]
    gates: list[Gate]
    flip_flops: list[FlipFlop]
    memories: list[Memory]
    names: dict[Net, str]

    def in_order(self) -> list[Gate | Read]:
        """The gates and memory reads, each after those that feed it."""
        drivers: dict[Net, Gate | Read] = {gate.output: gate for gate in self.gates}
        for index, memory in enumerate(self.memories):
            for address, data in memory.reads:
                drivers |= dict.fromkeys(data, Read(index, tuple(address), tuple(data)))
        graph = {
            step: [drivers[net] for net in self._sources(step) if net in drivers]
            for step in drivers.values()
        }
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError:
            raise GebrError("the netlist has a combinational loop") from None

    def _sources(self, step: Gate | Read) -> tuple[Net, ...]:
        if isinstance(step, Gate):
            return step.inputs
        memory = self.memories[step.memory]
        return (*step.address, *memory.write_address, memory.write_enable)

    def combinational_outputs(self) -> list[str]:
        """The output ports that follow an input port within a clock."""
        reached = {net for nets in self.inputs.values() for net in nets}
        for step in self.in_order():
            if not reached.isdisjoint(step.inputs if isinstance(step, Gate) else step.address):
                reached.update([step.output] if isinstance(step, Gate) else step.data)
        return [name for name, nets in self.outputs.items() if not reached.isdisjoint(nets)]


# Memories become flip-flops, and whatever has no initial value starts at zero.
AS_FLIP_FLOPS = "memory -nordff; setundef -zero -undriven -init; opt -full; dffunmap"


def read_netlist(verilog: str, top: str, memories: str = "memory_collect") -> Netlist:
    script = f"""
        read_verilog design.v
        hierarchy -check -top {top}
        setattr -mod -unset keep_hierarchy
        proc -norom; flatten; opt_clean; check -assert; {memories}
        techmap; opt_expr -keepdc; opt_merge; opt_clean
        write_json design.json
    """
    with scratch_folder() as folder:
        (folder / "design.v").write_text(verilog, encoding="utf-8")
        yosys(script, folder, extra="sim")
        module = json.loads((folder / "design.json").read_text())["modules"][top]
    ports = {
        direction: {n: p["bits"] for n, p in module["ports"].items() if p["direction"] == direction}
        for direction in ("input", "output")
    }
    names: dict[Net, str] = {}
    inits: dict[Net, str] = {}
    for name, wire in sorted(module["netnames"].items(), key=lambda item: "._" not in item[0]):
        if not wire["hide_name"]:
            names |= {net: f"{name}[{at}]" for at, net in enumerate(wire["bits"])}
        inits |= dict(zip(wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False))
    netlist = Netlist(ports["input"], ports["output"], [], [], [], names)
    clock = ports["input"].get("clk")
    for cell in module["cells"].values():
        kind, pins = cell["type"], cell["connections"]
        if kind in _PINS:
            netlist.gates.append(
                Gate(kind[2:-1], tuple(pins[p][0] for p in _PINS[kind]), pins["Y"][0])
            )
        elif kind == "$_DFF_P_" and pins["C"] == clock:
            netlist.flip_flops.append(
                FlipFlop(pins["D"][0], pins["Q"][0], inits.get(pins["Q"][0], "x"))
            )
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


def _memory(cell: dict[str, Any]) -> Memory:
    pins, init = cell["connections"], cell["parameters"]["INIT"][::-1]
    width, bits, ports = (
        int(cell["parameters"][name], 2) for name in ("WIDTH", "ABITS", "RD_PORTS")
    )
    return Memory(
        init=[init[at : at + width] for at in range(0, len(init), width)],
        reads=[
            (pins["RD_ADDR"][at * bits :][:bits], pins["RD_DATA"][at * width :][:width])
            for at in range(ports)
        ],
        write_address=pins["WR_ADDR"],
        write_data=pins["WR_DATA"],
        write_enable=pins["WR_EN"][0],
        collides="no_rw_check" in cell["attributes"],
    )
