"""Expressions as Verilog text."""

import textwrap
from collections.abc import Callable, Mapping

from .expressions import BITWISE, Node
from .nets import Net

LINE = 120
_LONGEST_LITERAL = 256
_TIGHT = ("const", "net", "bits", "cat", "repeat", "table", "~")


def wrapped(text: str, depth: int) -> list[str]:
    indent = "  " * depth
    if len(indent) + len(text) <= LINE:
        return [indent + text]
    return textwrap.wrap(
        text,
        LINE,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def span(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def selected(name: str, whole: int, low: int, width: int) -> str:
    if width == whole:
        return name
    return f"{name}[{low}]" if width == 1 else f"{name}[{low + width - 1}:{low}]"


def literal(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    if value < 1000:
        return f"{width}'d{value}"
    if value == (1 << width) - 1:
        return f"{{{width}{{1'b1}}}}"
    if width <= _LONGEST_LITERAL:
        return f"{width}'h{value:x}"
    sizes = ((at, min(_LONGEST_LITERAL, width - at)) for at in range(0, width, _LONGEST_LITERAL))
    return (
        "{" + ", ".join(reversed([literal(value >> at & (1 << n) - 1, n) for at, n in sizes])) + "}"
    )


class Phrasing:
    """``wires`` are the nodes that have names, and ``folded`` the nets that have none."""

    def __init__(
        self,
        name_of: Callable[[Net], str],
        state_name: Callable[[Net, int], str],
        table_name: Callable[[Node], str],
        wires: Mapping[Node, str],
        folded: Mapping[Net, Node],
    ) -> None:
        self._name_of, self._state_name, self._table_name = name_of, state_name, table_name
        self._wires, self._folded = wires, folded

    def _unfolded(self, node: Node) -> Node:
        while node.whole_net in self._folded:
            node = self._folded[node.detail[0]]
        return node

    def text(self, node: Node, like: Net | None = None) -> str:
        """Constants are written as the states of the net that the value is ``like``."""
        node = self._unfolded(node)
        return self._wires.get(node) or self.formula(node, like)

    def _operand(self, node: Node, like: Net | None = None, joins: str = "") -> str:
        node = self._unfolded(node)
        is_tight = node in self._wires or node.op in (*_TIGHT, joins)
        return self.text(node, like) if is_tight else f"({self.text(node, like)})"

    def formula(self, node: Node, like: Net | None = None) -> str:
        """Spelt out, even if it has a name."""
        op, args = node.op, node.args
        if op == "const":
            if like and like.width == node.width and node.detail in like.states:
                return self._state_name(like, node.detail)
            return literal(node.detail, node.width)
        if op == "net":
            if node.whole_net in self._folded:
                return self.text(node, like)
            net, low = node.detail
            return selected(self._name_of(net), net.width, low, node.width)
        if op == "bits":
            return selected(self._wires[args[0]], args[0].width, node.detail, node.width)
        if op == "cat":
            return "{" + ", ".join(map(self._operand, reversed(args))) + "}"
        if op == "repeat":
            return f"{{{node.width // args[0].width}{{{self.text(args[0])}}}}}"
        if op == "table":
            return f"{self._table_name(node)}({self.text(args[0])})"
        if op == "mux":
            select, high, low = self._operand(args[0]), self._operand(args[1], like), args[2]
            return f"{select} ? {high} : {self._operand(low, like, joins='mux')}"
        if len(args) == 1:
            operand = self._operand(args[0])
            return op.removeprefix("all") + (f"({operand})" if operand[0] == "~" else operand)
        left = self._operand(args[0], joins=op if op in (*BITWISE, "+") else "")
        return f"{left} {op} {self._operand(args[1], self._unfolded(args[0]).whole_net)}"
