"""A pipeline's netlist as plain logic, from one input beat to its output beat."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .netlist import Net, Netlist, NetlistGate
from .values import ProofError

# Yosys numbers no net as high as this.
SPARE_NET = 1 << 30
# The first nodes. What rests on another beat, or on the state before reset, is UNDEFINED.
FALSE, TRUE, UNDEFINED = range(3)


def unstalled(netlist: Netlist) -> Netlist:
    """That of a core with no tready, as if it had them. The input drives nothing."""
    ready: list[Net] = [SPARE_NET]
    return replace(
        netlist,
        inputs=netlist.inputs | {"m_axis_tready": ready},
        outputs=netlist.outputs | {"s_axis_tready": ["1"]},
    )


class Operators(NamedTuple):
    """One way to evaluate. Each takes and gives values of one kind."""

    constants: tuple[Any, Any, Any]
    xor: Callable[[Any, Any], Any]
    or_: Callable[[Any, Any], Any]


class Unrolled:
    """The beat comes a clock after a reset, and is never stalled. Any others come around it.

    All gates are rewritten as XOR and OR.
    """

    def __init__(self, netlist: Netlist, latency: int) -> None:
        ports = [name for name in ("s_axis_tdata", "s_axis_tuser") if name in netlist.inputs]
        self._widths = {name: len(netlist.inputs[name]) for name in ports}
        self._first_gate = UNDEFINED + 1 + sum(self._widths.values())
        self._gates: dict[tuple[bool, int, int], int] = {}
        beat = [net for name in ports for net in netlist.inputs[name]]
        values: dict[Net, int] = {}
        for clock in range(-1, latency + 1):
            values = {ff.q: values.get(ff.d, UNDEFINED) for ff in netlist.flip_flops}
            values |= {"0": FALSE, "1": TRUE, netlist.inputs["m_axis_tready"][0]: TRUE}
            values[netlist.inputs["rst"][0]] = int(clock < 0)
            if clock == 0:
                values[netlist.inputs["s_axis_tvalid"][0]] = TRUE
                values |= {net: UNDEFINED + 1 + at for at, net in enumerate(beat)}
            for gate in netlist.order:
                assert isinstance(gate, NetlistGate)
                inputs = (values.get(net, UNDEFINED) for net in gate.inputs)
                values[gate.output] = self._rewritten(gate.kind, *inputs)
        found = {
            n: [values.get(net, UNDEFINED) for net in nets] for n, nets in netlist.outputs.items()
        }
        if (found.pop("m_axis_tvalid"), found.pop("s_axis_tready")) != ([TRUE], [TRUE]):
            raise ProofError("the handshake is unknown, or does not keep to the stated latency")
        self._outputs = found

    @property
    def size(self) -> int:
        return len(self._gates)

    def _gate(self, is_or: bool, a: int, b: int) -> int:
        a, b = sorted((a, b))
        if a == FALSE or (is_or and a == TRUE):
            return TRUE if a else b
        if UNDEFINED in (a, b):
            return UNDEFINED
        if a == b:
            return a if is_or else FALSE
        return self._gates.setdefault((is_or, a, b), self._first_gate + len(self._gates))

    def _not(self, a: int) -> int:
        return self._gate(False, TRUE, a)

    def _and(self, a: int, b: int) -> int:
        if TRUE in (a, b):
            return b if a == TRUE else a
        return self._not(self._gate(True, self._not(a), self._not(b)))

    def _rewritten(self, kind: str, a: int, b: int = FALSE, select: int = FALSE) -> int:
        if kind == "MUX":
            return self._gate(True, self._and(a, self._not(select)), self._and(b, select))
        if kind == "AND":
            return self._and(a, b)
        result = self._gate(kind == "OR", a, b)
        return self._not(result) if kind in ("NOT", "XNOR") else result

    def evaluate(self, way: Operators, **inputs: Sequence[Any]) -> Mapping[str, list[Any]]:
        """``inputs`` and the result are by the ports' names."""
        values = [*way.constants, *(value for name in self._widths for value in inputs[name])]
        for is_or, a, b in self._gates:
            values.append((way.or_ if is_or else way.xor)(values[a], values[b]))
        return {name: [values[node] for node in nodes] for name, nodes in self._outputs.items()}

    def on_many(self, count: int, **inputs: Sequence[int]) -> Mapping[str, list[int]]:
        """Bit i of each number belongs to case i."""
        outputs = self.evaluate(
            Operators((0, (1 << count) - 1, None), int.__xor__, int.__or__), **inputs
        )
        if any(None in values for values in outputs.values()):
            raise ProofError("an output depends on another beat, or on what a register held")
        return outputs
