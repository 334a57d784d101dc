"""Clock part of a netlist on 0, 1 and unknown, for many states at once.

A value is two bit vectors, with a bit for each experiment: where it is known to be 1, and where it
is known to be 0. Between clocks, values are rows of a numpy array, with a column an experiment.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from .netlist import Net, Netlist, NetlistGate, NetlistMemory, NetlistRead
from .values import ProofError

_FORMULAS = {
    "NOT": "{0}0, {0}1",
    "AND": "{0}1 & {1}1, {0}0 | {1}0",
    "OR": "{0}1 | {1}1, {0}0 & {1}0",
    "XOR": "{0}1 & {1}0 | {0}0 & {1}1, {0}1 & {1}1 | {0}0 & {1}0",
    "XNOR": "{0}1 & {1}1 | {0}0 & {1}0, {0}1 & {1}0 | {0}0 & {1}1",
    "MUX": "{0}1 & ({2}0 | {1}1) | {2}1 & {1}1, {0}0 & ({2}0 | {1}0) | {2}1 & {1}0",
}


def _to_vectors(rows: np.ndarray) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    raw, size = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(raw[at : at + size], "little") for at in range(0, len(raw), size)]


def _to_rows(vectors: Sequence[int], count: int) -> np.ndarray:
    size = -(-count // 8)
    raw = np.frombuffer(b"".join([vector.to_bytes(size, "little") for vector in vectors]), np.uint8)
    return np.unpackbits(raw.reshape(-1, size), axis=1, count=count, bitorder="little")


def _number(rows: np.ndarray) -> np.ndarray:
    return (1 << np.arange(len(rows))) @ rows


class _Versions:
    """Everything that one RAM has held. A state names its contents by number; 0 is all unknown."""

    def __init__(self, memory: NetlistMemory) -> None:
        self._collides, self._depth, self._rails = memory.collides, memory.depth, 2 * memory.width
        self._address_rails = 2 * len(memory.write_address)
        self._contents = np.zeros((1, self._depth + 1), np.min_scalar_type(1 << self._rails))
        self._numbers = {self._contents[0].tobytes(): 0}
        self._writes: dict[tuple[int, int, int], int] = {}
        self.present = np.zeros(0, np.int64)

    def _address(self, rows: np.ndarray) -> np.ndarray:
        """One that is unknown or out of range is ``depth``, whose word stays unknown."""
        is_known = (rows[::2] | rows[1::2]).all(axis=0)
        return np.where(is_known, np.minimum(_number(rows[::2]), self._depth), self._depth)

    def read(self, *vectors: int) -> list[int]:
        """From the read address, and then the write port's address and enable."""
        rows, size = _to_rows(vectors, len(self.present)), self._address_rails
        address = self._address(rows[:size])
        if self._collides:
            written, is_idle = self._address(rows[size:-2]), rows[-1] == 1
            is_safe = is_idle | (written != address) & (written < self._depth)
            address = np.where(is_safe, address, self._depth)
        words = self._contents[self.present, address]
        return _to_vectors(words >> np.arange(self._rails, dtype=words.dtype)[:, None] & 1)

    def write(self, rows: np.ndarray) -> np.ndarray:
        """The next contents, from the write port's address, enable and data."""
        size, following = self._address_rails, self.present.copy()
        (active,) = np.nonzero(rows[size + 1] == 0)
        if len(active):
            rows = rows[:, active]
            words = _number(rows[size + 2 :]) * rows[size]
            parts = (following[active], self._address(rows[:size]), words)
            writes = zip(*(part.tolist() for part in parts), strict=True)
            following[active] = [self._writes.get(write) or self._new(*write) for write in writes]
        return following

    def _new(self, version: int, address: int, word: int) -> int:
        if address == self._depth:
            return 0
        contents = self._contents[version].copy()
        contents[address] = word
        number = self._numbers.setdefault(contents.tobytes(), len(self._numbers))
        if number == len(self._contents):
            self._contents = np.concatenate([self._contents, self._contents])
        self._contents[number] = contents
        self._writes[version, address, word] = number
        return number


class Cone:
    """All that ``outputs`` depend on, back to the nets ``inputs``.

    A net takes two rows, the one for "is 1" first. Any port but these inputs is a fault.
    """

    def __init__(self, netlist: Netlist, inputs: Sequence[Net], outputs: Sequence[Net]) -> None:
        self._netlist, self._inputs, self._outputs = netlist, inputs, outputs
        self._nets = self._gather()
        self.flip_flops = [ff for ff in netlist.flip_flops if ff.q in self._nets]
        self.steps = [step for step in netlist.order if not self._nets.isdisjoint(_driven(step))]
        used = sorted({step.memory for step in self.steps if isinstance(step, NetlistRead)})
        self._rams = {index: _Versions(netlist.memories[index]) for index in used}
        # Only net numbers go into this source, and no text from the Verilog.
        scope: dict = {}
        exec(compile(self._source(), "<netlist>", "exec"), scope)
        self._clock = scope["clock"]

    @property
    def ram_count(self) -> int:
        return len(self._rams)

    def clock(
        self, state: np.ndarray, contents: np.ndarray, inputs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The next state and RAM contents, and the outputs just before the edge."""
        count = inputs.shape[1]
        for ram, versions in zip(self._rams.values(), contents, strict=True):
            ram.present = versions
        vectors = _to_vectors(np.concatenate([state, inputs]))
        rows = _to_rows(self._clock(self._rams, (1 << count) - 1, vectors), count)
        ports = [len(_write_port(self._netlist.memories[index])) for index in self._rams]
        edges = 2 * np.cumsum([len(self.flip_flops), *ports])
        state, *writes, outputs = np.split(rows, edges)
        written = [ram.write(port) for ram, port in zip(self._rams.values(), writes, strict=True)]
        return state, np.array(written, np.int64).reshape(-1, count), outputs

    def _gather(self) -> set[Net]:
        netlist, cut = self._netlist, set(self._inputs)
        sources: dict[Net, Sequence[Net]] = {ff.q: [ff.d] for ff in netlist.flip_flops}
        for step in netlist.order:
            if isinstance(step, NetlistGate):
                sources[step.output] = step.inputs
            else:
                port = _write_port(netlist.memories[step.memory])
                sources |= dict.fromkeys(step.data, (*step.address, *port))
        ports = {net: name for name, nets in netlist.inputs.items() for net in nets}
        found, waiting = set[Net](), list(self._outputs)
        while waiting:
            net = waiting.pop()
            if net in ports and net not in cut:
                raise ProofError(f"a block depends on {ports[net]}, which is none of its streams")
            if net in sources and net not in found and net not in cut:
                found.add(net)
                waiting += sources[net]
        return found

    def _source(self) -> str:
        known, memories = self._nets | set(self._inputs), self._netlist.memories

        def name(net: Net) -> str:
            if isinstance(net, int) and net in known:
                return f"n{net}_"
            return {"0": "low", "1": "high"}.get(str(net), "unknown")

        def rails(nets: Iterable[Net], spare: str = "") -> str:
            names = (spare if spare and isinstance(net, str) else name(net) for net in nets)
            return "".join(f"{name}1, {name}0, " for name in names)

        lines = [
            "high1 = low0 = ones; high0 = low1 = unknown1 = unknown0 = 0",
            f"[{rails([*(ff.q for ff in self.flip_flops), *self._inputs], 'unused')}] = vectors",
        ]
        for step in self.steps:
            if isinstance(step, NetlistGate):
                formula = _FORMULAS[step.kind].format(*map(name, step.inputs))
            else:
                memory = memories[step.memory]
                pins = rails([*step.address, *memory.write_address, memory.write_enable])
                formula = f"rams[{step.memory}].read({pins})"
            lines.append(f"{rails(_driven(step))} = {formula}")
        ports = [net for index in self._rams for net in _write_port(memories[index])]
        lines.append(
            f"return [{rails([*(ff.d for ff in self.flip_flops), *ports, *self._outputs])}]"
        )
        return "def clock(rams, ones, vectors):\n " + "\n ".join(lines)


def _driven(step: NetlistGate | NetlistRead) -> Sequence[Net]:
    return [step.output] if isinstance(step, NetlistGate) else step.data


def _write_port(memory: NetlistMemory) -> list[Net]:
    return [*memory.write_address, memory.write_enable, *memory.write_data]
