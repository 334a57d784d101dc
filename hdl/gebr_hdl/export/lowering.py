"""From Amaranth's values to expressions, for just the bits that are asked for."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from amaranth.hdl import ClockSignal, Const, ResetSignal, Signal, Value

from ..amaranth_internals import Concat, Operator, Part, Slice, SwitchValue
from .expressions import BITWISE, Expressions, Node
from .nets import Net

CLOCK, RESET = Net("clk", 1), Net("rst", 1)
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def overlaps(starts: Sequence[int], low: int, high: int) -> Iterator[tuple[int, int, int]]:
    """For parts that begin at ``starts``: each one's index, and its own bits from low to high."""
    at = bisect_right(starts, low) - 1
    while at < len(starts) - 1 and starts[at] < high:
        if starts[at + 1] > starts[at]:
            yield at, max(low - starts[at], 0), min(high, starts[at + 1]) - starts[at]
        at += 1


def _table_entries(cases: Sequence[Any]) -> list[int]:
    """If every case of a choice is one number and a constant: the constants, the default last."""
    *listed, (last_patterns, default) = cases
    is_plain = all(
        patterns and patterns[0].isdigit() and not patterns[1:] for patterns, _ in listed
    )
    if last_patterns is not None or not is_plain:
        return []
    if not all(isinstance(option, Const) for _, option in cases):
        return []
    by_index = {int(patterns[0], 2): option.value for patterns, option in reversed(listed)}
    return [by_index.get(at, default.value) for at in range(max(by_index, default=-1) + 2)]


class Lowering:
    """``nets_of`` splits a signal.

    Verilog can cut a sum short, but not take its upper bits. A sum of which those are wanted is
    noted in ``sum_widths``. A second lowering with those notes then builds it only once.
    """

    def __init__(self, nets_of: Callable[[Signal], list[Net]], sum_widths: dict[int, int]) -> None:
        self.make, self._nets_of, self._known_sums = Expressions(), nets_of, sum_widths
        self._reached: dict[int, int] = {}
        self._cut: set[int] = set()
        self._lowered: dict[tuple[int, int, int], Node] = {}
        self._facts: dict[int, tuple[Any, ...]] = {}

    @property
    def sum_widths(self) -> dict[int, int]:
        return {key: self._reached[key] for key in self._cut}

    def _about(self, value: Any) -> tuple[Any, ...]:
        """Its width, whether it is signed, and where its parts start. Amaranth recounts them."""
        if id(value) not in self._facts:
            shape, starts = value.shape(), None
            if isinstance(value, Concat):
                starts = [0, *accumulate(self.width(part) for part in value.parts)]
            elif isinstance(value, Signal):
                starts = [*(net.start for net in self._nets_of(value)), shape.width]
            # The value is kept, so that no other takes its id.
            self._facts[id(value)] = (shape.width, shape.signed, starts, value)
        return self._facts[id(value)]

    def width(self, value: Value) -> int:
        return self._about(value)[0]

    def whole(self, value: Value) -> Node:
        return self.bits(value, 0, self.width(value))

    def bits(self, value: Any, low: int, high: int) -> Node:
        """Past its width, a value is extended as its sign says."""
        key, make = (id(value), low, high), self.make
        if key not in self._lowered:
            width, is_signed, *_ = self._about(value)
            inside = (
                self._inside(value, low, min(high, width))
                if low < min(high, width)
                else make.const(0, 0)
            )
            if extra := high - low - inside.width:
                top = self.bits(value, width - 1, width) if is_signed else make.const(0, 1)
                inside = make.cat([inside, make.repeat(top, extra)])
            self._lowered[key] = inside
        return self._lowered[key]

    def matches(self, test: Value, patterns: Sequence[str]) -> Node:
        make, result = self.make, self.make.const(0, 1)
        for pattern in patterns:
            places = [at for at, digit in enumerate(reversed(pattern)) if digit != "-"]
            if len(places) == len(pattern):
                cared = self.whole(test)
            else:
                cared = make.cat(self.bits(test, at, at + 1) for at in places)
            wanted = make.const(int("0" + pattern.replace("-", ""), 2), len(places))
            result = make.bitwise("|", result, make.compared("==", cared, wanted))
        return result

    def _inside(self, value: Any, low: int, high: int) -> Node:
        make, starts = self.make, self._about(value)[2]
        if isinstance(value, Const):
            return make.const(value.value >> low, high - low)
        if isinstance(value, Signal):
            nets = self._nets_of(value)
            return make.cat(
                self._of_net(nets[at], a, b) for at, a, b in overlaps(starts, low, high)
            )
        if isinstance(value, Slice):
            return self.bits(value.value, value.start + low, value.start + high)
        if isinstance(value, Concat):
            return make.cat(
                self.bits(value.parts[at], a, b) for at, a, b in overlaps(starts, low, high)
            )
        if isinstance(value, SwitchValue):
            return self._choice(value, low, high)
        if isinstance(value, Operator):
            return self._operation(value, low, high)
        if isinstance(value, Part):
            options = range(1 << self.width(value.offset))
            result = make.const(0, high - low)
            for at in reversed(
                [at for at in options if at * value.stride < self.width(value.value)]
            ):
                is_here = make.compared(
                    "==", self.whole(value.offset), make.const(at, self.width(value.offset))
                )
                start = at * value.stride
                result = make.mux(
                    is_here, self.bits(value.value, start + low, start + high), result
                )
            return result
        if isinstance(value, ClockSignal | ResetSignal):
            return make.net(CLOCK if isinstance(value, ClockSignal) else RESET)
        raise NotImplementedError(f"no Verilog for {value!r}")

    def _of_net(self, net: Net, low: int, high: int) -> Node:
        if net.home is None:
            return self.make.const(net.init >> low, high - low)
        return self.make.net(net, low, high - low)

    def _choice(self, value: Any, low: int, high: int) -> Node:
        make = self.make
        if [patterns for patterns, _ in value.cases] == [("0" * self.width(value.test),), None]:
            if_low, if_high = (self.bits(option, low, high) for _, option in value.cases)
            select = make.reduced("|", self.whole(value.test))
            return make.mux(select, if_high, if_low, as_gates=True)
        if entries := _table_entries(value.cases):
            bits = [make.const(entry >> low, high - low).detail for entry in entries]
            return make.table(self.whole(value.test), bits, high - low)
        result = make.const(0, high - low)
        for patterns, option in reversed(value.cases):
            holds = make.const(1, 1) if patterns is None else self.matches(value.test, patterns)
            result = make.mux(holds, self.bits(option, low, high), result)
        return result

    def _operation(self, value: Any, low: int, high: int) -> Node:
        make, op, operands = self.make, value.operator, value.operands
        if op in ("u", "s"):
            return self.bits(operands[0], low, high)
        if op == "~":
            return make.inverted(self.bits(operands[0], low, high))
        if op in BITWISE:
            return make.bitwise(op, *(self.bits(operand, low, high) for operand in operands))
        if op in _REDUCTIONS:
            return make.reduced(_REDUCTIONS[op], self.whole(operands[0]))
        if op in _COMPARISONS:
            return self._comparison(op, operands)
        if op in ("<<", ">>") and isinstance(operands[1], Const):
            shift = operands[1].value * (1 if op == ">>" else -1)
            zeros = make.const(0, min(max(-shift - low, 0), high - low))
            return make.cat(
                [zeros, self.bits(operands[0], max(low + shift, 0), max(high + shift, 0))]
            )
        if op not in ("+", "-", "*"):
            raise NotImplementedError(f"no Verilog for {value!r}")
        self._reached[id(value)] = max(self._reached.get(id(value), 0), high)
        if low:
            self._cut.add(id(value))
        width = max(self._known_sums.get(id(value), 0), high)
        terms = [self.bits(operand, 0, width) for operand in operands]
        if len(terms) == 1 and self.width(operands[0]) == 1 and not self._about(operands[0])[1]:
            return make.repeat(self.whole(operands[0]), high - low)
        a, b = terms if len(terms) == 2 else (make.const(0, width), *terms)
        if a.op == b.op == "const":
            results = {"+": a.detail + b.detail, "-": a.detail - b.detail, "*": a.detail * b.detail}
            return make.const(results[op] >> low, high - low)
        return make.bits(make.node(op, width, a, b), low, high - low)

    def _comparison(self, op: str, operands: Sequence[Value]) -> Node:
        make, facts = self.make, [self._about(operand) for operand in operands]
        any_signed = any(is_signed for _, is_signed, *_ in facts)
        width = max(width + (any_signed and not is_signed) for width, is_signed, *_ in facts)
        sides = [self.bits(operand, 0, width) for operand in operands]
        if any_signed and op not in ("==", "!="):
            # With their signs flipped, signed numbers sort as unsigned ones.
            sides = [make.bitwise("^", side, make.const(1 << width - 1, width)) for side in sides]
        return make.compared(op, *sides)
