"""Small constant tables and choices, as logic."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Const, Mux, Value


def lookup(index: Value, values: Sequence[int]) -> Value:
    """``values[index]``. An index past the end gives some other entry."""
    values = values[: 1 << len(index)]
    width = max(max(values).bit_length(), 1)

    def choose(part: Sequence[int], bit: int) -> Value:
        if len(set(part)) == 1:
            return Const(part[0], width)
        low, high = part[: 1 << bit], part[1 << bit :]
        if not high or low == high:
            return choose(low, bit - 1)
        return Mux(index[bit], choose(high, bit - 1), choose(low, bit - 1))

    return choose(list(values), len(index) - 1)


def at_least(value: Value | int, bound: int) -> Value:
    """``value >= bound``, in ANDs and ORs: a carry chain would be larger and slower."""
    bits, result = Value.cast(value), Const(1)
    for at, bit in enumerate(bits):
        result = bit & result if bound >> at & 1 else bit | result
    return Const(0) if bound >> len(bits) else result


def picked(index: Value, options: list[Any]) -> Value:
    """``options[index]``, for an index in range."""
    for bit in index:
        pairs = [options[at : at + 2] for at in range(0, len(options), 2)]
        options = [p[0] if p[0] is p[-1] else Mux(bit, p[1], p[0]) for p in pairs]
    return Value.cast(options[0])


def one_hot_choice(selects: Value, options: Sequence[Any]) -> Value:
    """The option whose bit is set in ``selects``, or zero if none is."""
    pairs = zip(selects, map(Value.cast, options), strict=True)
    return reduce(or_, (value & bit.replicate(len(value)) for bit, value in pairs))
