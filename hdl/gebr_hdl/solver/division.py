"""One step of an encoder's division by the generator, which the link's sender shares."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value


def divided(m: Module, states: Any, word: Value, is_data: Value) -> tuple[Value, list[Value]]:
    """One word's step of the division: the quotient, and the new states."""
    quotient = Signal(len(word))
    rest = reduce(xor, states[1:], Const(0, len(quotient)))
    m.d.comb += quotient.eq(Mux(is_data, word ^ states[0], rest))
    return quotient, [reduce(xor, states[1 : l + 1], quotient) for l in range(len(states))]
