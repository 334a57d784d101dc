"""Small constant tables and choices, as logic."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Const, Mux, Value

from ..amaranth_internals import SwitchValue

# One LUT4 takes any function of this many bits, however it is written. Past that, an operator
# becomes a carry chain, which is larger and slower than the same function in plain logic.
LUT_BITS = 4


def lookup(index: Value, values: Sequence[int]) -> Value:
    """``values[index]``, which the Verilog writes as a ``case``. Past the end it is the last."""
    *firsts, last = values[: 1 << len(index)]
    width = max(max(values[: 1 << len(index)]).bit_length(), 1)
    cases = [(at, Const(value, width)) for at, value in enumerate(firsts) if value != last]
    return SwitchValue(index, [*cases, (None, Const(last, width))]) if cases else Const(last, width)


def at_least(value: Value | int, bound: int) -> Value:
    """``value >= bound``, with no carry chain."""
    bits, result = Value.cast(value), Const(1)
    if bound >> len(bits):
        return Const(0)
    if len(bits) <= LUT_BITS:
        return bits >= Const(bound, len(bits)) if bound else result
    for at, bit in enumerate(bits):
        result = bit & result if bound >> at & 1 else bit | result
    return result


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
