"""Clock a netlist on symbolic values. It is compiled to Python, one line a gate.

Every flip-flop and RAM word starts unknown, whatever initial value the Verilog gives it.
"""

from collections.abc import Iterable, Mapping, Sequence

from .netlist import Net, Netlist, NetlistMemory, NetlistRead
from .values import UNKNOWN, Gates, xor

_FORMULAS = {
    "NOT": "{0} ^ 1",
    "XOR": "{0} ^ {1} if {0} < 2 or {1} < 2 else xor({0}, {1})",
    "XNOR": "1 ^ ({0} ^ {1} if {0} < 2 or {1} < 2 else xor({0}, {1}))",
    "AND": "{0} and {1} if {0} < 2 else and_({0}, {1}, {net})",
    "OR": "{0} or {1} if {0} < 2 else or_({0}, {1}, {net})",
    "MUX": "({1} if {2} else {0}) if {2} < 2 else mux({0}, {1}, {2}, {net})",
}


def _constant(bit: str) -> int:
    return int(bit) if bit in "01" else UNKNOWN


class _Contents:
    def __init__(self, memory: NetlistMemory) -> None:
        self._collides = memory.collides
        self._unknown = (UNKNOWN,) * memory.width
        self._size = memory.depth
        self._words: dict[int, tuple[int, ...]] = {}

    @staticmethod
    def _number(bits: Sequence[int]) -> int | None:
        return None if max(bits, default=0) > 1 else sum(bit << at for at, bit in enumerate(bits))

    def read(self, address: Sequence[int], written: Sequence[int], writing: int) -> Sequence[int]:
        number = self._number(address)
        if number is None or (
            self._collides and writing and self._number(written) in (None, number)
        ):
            return self._unknown
        return self._words.get(number, self._unknown)

    def write(self, address: Sequence[int], data: tuple[int, ...], enable: int) -> None:
        number = self._number(address)
        if number is None:
            self._words.clear()
        elif number < self._size:
            self._words[number] = data if enable == 1 else self._unknown


def _source(netlist: Netlist) -> str:
    order = netlist.order
    driven = {net for nets in netlist.inputs.values() for net in nets}
    driven |= {ff.q for ff in netlist.flip_flops}
    driven |= {net for s in order for net in (s.data if isinstance(s, NetlistRead) else [s.output])}

    def name(net: Net) -> str:
        if isinstance(net, str):
            return str(_constant(net))
        return f"n{net}" if net in driven else str(UNKNOWN)

    def bundle(nets: Iterable[Net]) -> str:
        return "(" + "".join(f"{name(net)}, " for net in nets) + ")"

    clock = [
        "(" + "".join(f"{bundle(nets)}, " for nets in netlist.inputs.values()) + ") = yield out"
    ]
    for step in order:
        if isinstance(step, NetlistRead):
            memory = netlist.memories[step.memory]
            writes = f"{bundle(memory.write_address)}, {name(memory.write_enable)}"
            ports = f"{bundle(step.address)}, {writes}"
            clock.append(f"{bundle(step.data)} = memories[{step.memory}].read({ports})")
        else:
            formula = _FORMULAS[step.kind].format(*map(name, step.inputs), net=step.output)
            clock.append(f"{name(step.output)} = {formula}")
    clock.append(
        "out = (" + "".join(f"{bundle(nets)}, " for nets in netlist.outputs.values()) + ")"
    )
    for index, memory in enumerate(netlist.memories):
        enable = name(memory.write_enable)
        ports = f"{bundle(memory.write_address)}, {bundle(memory.write_data)}, {enable}"
        clock.append(f"if {enable}: memories[{index}].write({ports})")
    state = bundle(ff.q for ff in netlist.flip_flops)
    clock.append(f"{state} = {bundle(ff.d for ff in netlist.flip_flops)}")
    return (
        "def run(memories, xor, and_, or_, mux):\n out = None\n"
        f" {state} = ({UNKNOWN},) * {len(netlist.flip_flops)}\n while True:\n  "
        + "\n  ".join(clock)
    )


class Machine:
    def __init__(self, netlist: Netlist, gates: Gates) -> None:
        self.gates = gates
        self._idle = {port: (0,) * len(nets) for port, nets in netlist.inputs.items()}
        self._outputs = list(netlist.outputs)
        # Only net numbers go into this source, and no text from the Verilog.
        scope: dict = {}
        exec(compile(_source(netlist), "<netlist>", "exec"), scope)
        memories = [_Contents(memory) for memory in netlist.memories]
        self._running = scope["run"](memories, xor, gates.and_, gates.or_, gates.mux)
        next(self._running)

    def clock(self, inputs: Mapping[str, Sequence[int]]) -> dict[str, Sequence[int]]:
        """The outputs just before the edge. Inputs that are left out are zero."""
        values = [inputs.get(port, idle) for port, idle in self._idle.items()]
        return dict(zip(self._outputs, self._running.send(values), strict=True))
