"""A feed-forward network in which every gate fits one LUT.

A data node carries one symbol, and a control node one bit that all lanes of a symbol share.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

ZERO, ONE = 0, 1
Column = list[int]
_LANES_PER_SELECT = 2


class Xor(NamedTuple):
    """A sum of terms, counted by how many inputs each takes.

    Two inputs are (enable, a), three (select, a, b), four (enable, select, a, b), and six
    (select 0, select 1, a, b, c, d).
    """

    terms: tuple[int, ...]


class Table(NamedTuple):
    truth: tuple[int, ...]


# "input", "or", "fold" (OR neighbouring lanes together), "unless" (zero while the first input is
# 1), "differ" (whether the inputs differ in any of their pairs)
Op = Xor | Table | str


@dataclass
class Gate:
    op: Op
    inputs: tuple[int, ...]
    label: str
    width: int
    depth: int
    carries_data: bool = False
    registered: bool = False
    late: bool = False


class Network:
    def __init__(self, lut_size: int, lanes: int) -> None:
        self.lut_size = lut_size
        self.lanes = lanes
        self.gates = [Gate("constant", (), "constant", 1, 0) for _ in (ZERO, ONE)]
        self.inputs: dict[str, list[int]] = {}
        self.outputs: dict[str, list[int]] = {}
        self._known: dict[tuple[Op, tuple[int, ...]], int] = {}

    def input(self, name: str, count: int, *, control: bool = False) -> list[int]:
        first = len(self.gates)
        width = 1 if control else self.lanes
        self.gates += [Gate("input", (), name, width, 0, not control) for _ in range(count)]
        self.inputs[name] = list(range(first, first + count))
        return self.inputs[name]

    def gate(self, op: Op, inputs: Sequence[int], label: str, width: int | None = None) -> int:
        key = (op, tuple(inputs))
        if key not in self._known:
            sources = [self.gates[node] for node in inputs]
            width = width or max(source.width for source in sources)
            depth = 1 + max(source.depth for source in sources)
            self._known[key] = len(self.gates)
            data = isinstance(op, Xor) or op == "unless"
            self.gates.append(Gate(op, key[1], label, width, depth, data))
        return self._known[key]

    def register(self, nodes: Iterable[int]) -> None:
        """In a pipeline, let these nodes reach their loads straight from a register."""
        for node in nodes:
            self.gates[node].registered = bool(self.gates[node].inputs)

    def select(self, node: int) -> int:
        """A control node as the data's LUTs take it: from a register.

        Lanes spread over the chip, so if they are many, each has a register of its own. They take
        it through a row of buffers, which costs no LUT but keeps synthesis from merging them.
        """
        self.register([node])
        if self.lanes <= _LANES_PER_SELECT or node in (ZERO, ONE):
            return node
        copies = self.gate(Xor((1,)), [node], f"{self.gates[node].label}_copies", self.lanes)
        self.gates[copies].registered = self.gates[copies].late = True
        return copies

    def mark_late(self, first: int) -> None:
        """Compute the gates from ``first`` on just in time: they widen what a pipeline carries."""
        for gate in self.gates[first:]:
            gate.late = True

    def live(self) -> list[int]:
        """The nodes that some output needs, in an order fit to evaluate."""
        needed = {node for nodes in self.outputs.values() for node in nodes}
        for node in reversed(range(len(self.gates))):
            if node in needed:
                needed.update(self.gates[node].inputs)
        return sorted(needed - {ZERO, ONE})

    def luts(self) -> int:
        return sum(self.gates[node].width for node in self.live() if self.gates[node].inputs)

    def _tree(self, nodes: Iterable[int], join: Callable[[list[int]], int]) -> int:
        """The fewest LUTs, and among those the fewest levels: early nodes join first."""
        heap = sorted((self.gates[node].depth, node) for node in nodes)
        take = (len(heap) - 2) % (self.lut_size - 1) + 2
        while len(heap) > 1:
            node = join(sorted(heapq.heappop(heap)[1] for _ in range(take)))
            heapq.heappush(heap, (self.gates[node].depth, node))
            take = self.lut_size
        return heap[0][1] if heap else ZERO

    def xor(self, nodes: Iterable[int], label: str, choices: Iterable[tuple[int, ...]] = ()) -> int:
        """The sum of ``nodes`` and of ``choices``, which are terms as :class:`Xor` lists them."""
        plain: set[int] = set()
        groups: list[list[tuple[int, ...]]] = []
        terms = [*map(_simplified, choices), *((node,) for node in nodes)]
        for term in sorted(terms, key=len, reverse=True):
            if len(term) == 1:
                plain ^= set(term) - {ZERO}
            elif groups and sum(map(len, groups[-1])) + len(term) <= self.lut_size:
                groups[-1].append(term)
            else:
                groups.append([term])
        waiting = sorted(plain, key=lambda node: (self.gates[node].depth, node))
        joined = []
        for group in groups:
            room = self.lut_size - sum(map(len, group))
            group += [(node,) for node in waiting[:room]]
            del waiting[:room]
            op = Xor(tuple(map(len, group)))
            joined.append(self.gate(op, [node for term in group for node in term], label))
        return self._tree(
            waiting + joined, lambda part: self.gate(Xor((1,) * len(part)), part, label)
        )

    def any(self, nodes: Iterable[int], label: str) -> int:
        """A control node that is 1 when any bit of any of ``nodes`` is."""
        node = self._tree(set(nodes) - {ZERO}, lambda part: self.gate("or", part, label))
        while (width := self.gates[node].width) > 1:
            node = self.gate("fold", [node], label, -(-width // self.lut_size))
        return node

    def table(self, inputs: Sequence[int], function: Callable[[int], object], label: str) -> int:
        """A control node for a function of ``inputs``, read as a little-endian number."""
        truth = tuple(int(bool(function(index))) for index in range(1 << len(inputs)))
        return self._table(list(inputs), truth, label)

    def _table(self, inputs: list[int], truth: tuple[int, ...], label: str) -> int:
        def fixed(position: int, value: int) -> tuple[int, ...]:
            return tuple(bit for index, bit in enumerate(truth) if index >> position & 1 == value)

        for position, node in enumerate(inputs):
            if node in (ZERO, ONE) or fixed(position, 0) == fixed(position, 1):
                rest = inputs[:position] + inputs[position + 1 :]
                return self._table(rest, fixed(position, int(node == ONE)), label)
        if not inputs:
            return ONE if truth[0] else ZERO
        if truth == (0, 1):
            return inputs[0]
        if len(inputs) <= self.lut_size:
            return self.gate(Table(truth), inputs, label)
        halves = [self._table(inputs[:-1], fixed(len(inputs) - 1, bit), label) for bit in (0, 1)]
        return self.table([*halves, inputs[-1]], lambda x: x >> (x >> 2) & 1, label)


def _simplified(term: tuple[int, ...]) -> tuple[int, ...]:
    if len(term) == 2:
        enable, node = term
        if ZERO in term:
            return (ZERO,)
        return (node,) if enable == ONE else term
    selects, options = (term[:1], term[1:]) if len(term) == 3 else (term[:2], term[2:])
    if len(set(options)) == 1:
        return options[:1]
    if len(term) == 3 and selects[0] in (ZERO, ONE):
        return (options[selects[0] == ONE],)
    return term
