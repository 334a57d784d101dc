"""Unsigned expressions whose operands already have the right width, so that no tool extends one."""

from collections.abc import Iterable, Iterator
from typing import Any

from .nets import Net

BITWISE = ("&", "|", "^")
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Node:
    """``op`` is a Verilog operator, or const, net, bits, cat, repeat, mux or table.

    ``detail`` is a constant's value, a net and its lowest bit, the lowest of the ``bits``, or a
    table's entries.
    """

    __slots__ = ("args", "detail", "op", "width")

    def __init__(self, op: str, width: int, args: tuple["Node", ...], detail: Any) -> None:
        self.op, self.width, self.args, self.detail = op, width, args, detail

    def is_all(self, bit: int) -> bool:
        return self.op == "const" and self.detail == ((1 << self.width) - 1) * bit

    @property
    def whole_net(self) -> Net | None:
        return self.detail[0] if self.op == "net" and self.width == self.detail[0].width else None


def walk(roots: Iterable[Node], seen: set[Node]) -> Iterator[Node]:
    """Each node that is not yet ``seen``, once."""
    waiting = list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.args
            yield node


class Expressions:
    """Makes nodes, and simplifies them as it does. Equal ones are the same object."""

    def __init__(self) -> None:
        self._made: dict[Any, Node] = {}

    def node(self, op: str, width: int, *args: Node, detail: Any = None) -> Node:
        key = (op, width, args, detail)
        if key not in self._made:
            self._made[key] = Node(*key)
        return self._made[key]

    def const(self, value: int, width: int) -> Node:
        return self.node("const", width, detail=value & (1 << width) - 1)

    def net(self, net: Net, low: int = 0, width: int | None = None) -> Node:
        return self.node("net", net.width if width is None else width, detail=(net, low))

    def bits(self, whole: Node, low: int, width: int) -> Node:
        return whole if width == whole.width else self.node("bits", width, whole, detail=low)

    def repeat(self, part: Node, count: int) -> Node:
        if part.op == "const":
            return self.const(
                sum(part.detail << at * part.width for at in range(count)), part.width * count
            )
        return part if count == 1 else self.node("repeat", part.width * count, part)

    def _joined(self, low: Node, high: Node) -> Node | None:
        width = low.width + high.width
        if low.op == high.op == "const":
            return self.const(low.detail | high.detail << low.width, width)
        if low.op == high.op == "net" and high.detail == (low.detail[0], low.detail[1] + low.width):
            return self.net(low.detail[0], low.detail[1], width)
        if low.op == high.op == "bits" and (low.args, low.detail + low.width) == (
            high.args,
            high.detail,
        ):
            return self.bits(low.args[0], low.detail, width)
        first, second = (part.args[0] if part.op == "repeat" else part for part in (low, high))
        return self.repeat(first, width // first.width) if first is second else None

    def cat(self, parts: Iterable[Node]) -> Node:
        """Lowest first."""
        merged: list[Node] = []
        for part in parts:
            for piece in part.args if part.op == "cat" else [part] * bool(part.width):
                if merged and (joined := self._joined(merged[-1], piece)):
                    merged[-1] = joined
                else:
                    merged.append(piece)
        if len(merged) < 2:
            return merged[0] if merged else self.const(0, 0)
        return self.node("cat", sum(part.width for part in merged), *merged)

    def inverted(self, value: Node) -> Node:
        if value.op == "const":
            return self.const(~value.detail, value.width)
        if value.op in _OPPOSITES:
            return self.node(_OPPOSITES[value.op], 1, *value.args)
        return value.args[0] if value.op == "~" else self.node("~", value.width, value)

    def bitwise(self, op: str, a: Node, b: Node) -> Node:
        if a.op == b.op == "const":
            results = {"&": a.detail & b.detail, "|": a.detail | b.detail, "^": a.detail ^ b.detail}
            return self.const(results[op], a.width)
        for one, other in ((a, b), (b, a)):
            if one.is_all(op == "&"):
                return other
            if one.is_all(op != "&"):
                return self.inverted(other) if op == "^" else one
        return self.node(op, a.width, a, b)

    def reduced(self, op: str, value: Node) -> Node:
        """``op`` is one of BITWISE."""
        if value.op == "const":
            results = {"&": value.is_all(1), "|": value.detail != 0, "^": value.detail.bit_count()}
            return self.const(results[op], 1)
        return value if value.width == 1 else self.node(f"all{op}", 1, value)

    def compared(self, op: str, a: Node, b: Node) -> Node:
        if a.op == b.op == "const":
            less, equal = a.detail < b.detail, a.detail == b.detail
            results = {"==": equal, "<": less, "<=": less or equal}
            return self.const(results[op] if op in results else not results[_OPPOSITES[op]], 1)
        if a.width == 1 and b.op == "const" and op in ("==", "!=") and not _has_states(a):
            return a if b.detail == (op == "==") else self.inverted(a)
        # Linters warn of a comparison that cannot come out both ways.
        for one, other, less in ((a, b, "<"), (b, a, ">")):
            if op in (less, _OPPOSITES[less]) and (other.is_all(0) or one.is_all(1)):
                return self.const(op != less, 1)
        for one, other, less in ((a, b, ">"), (b, a, "<")):
            if op in (less, _OPPOSITES[less]) and (one.is_all(0) or other.is_all(1)):
                return self.const(op != less, 1)
        return self.node(op, 1, a, b)

    def table(self, index: Node, entries: list[int], width: int) -> Node:
        """``entries[index]``. The last entry stands for every index past the end too."""
        while len(entries) > 1 and entries[-1] == entries[-2]:
            entries = entries[:-1]
        if index.op == "const" or len(entries) == 1:
            at = index.detail if index.op == "const" else 0
            return self.const(entries[min(at, len(entries) - 1)], width)
        if len(entries) == 2:
            first, other = (self.const(entry, width) for entry in entries)
            return self.mux(self.reduced("|", index), other, first)
        return self.node("table", width, index, detail=tuple(entries))

    def mux(self, select: Node, high: Node, low: Node, *, as_gates: bool = False) -> Node:
        """With ``as_gates``, a choice of one bit beside a constant is an AND or an OR."""
        if select.op == "const" or high is low:
            return low if select.is_all(0) else high
        constants = [arm.op == "const" for arm in (high, low)]
        if high.width == 1 and (all(constants) or (as_gates and any(constants))):
            fixed, other, chosen = (
                (high, low, select) if constants[0] else (low, high, self.inverted(select))
            )
            if fixed.detail:
                return self.bitwise("|", chosen, other)
            return self.bitwise("&", self.inverted(chosen), other)
        return self.node("mux", high.width, select, high, low)


def _has_states(node: Node) -> bool:
    return bool(node.whole_net and node.whole_net.states)
