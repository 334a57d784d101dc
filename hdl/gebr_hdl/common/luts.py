"""Rows of identical LUTs, which the Verilog export wraps so that synthesis keeps their packing."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Module, Signal, Value

from ..network.graph import Xor


def evaluate(op: Xor, inputs: Sequence[Any]) -> Any:
    """The gate's function, for any operands that have the bitwise operators."""

    def mux(select: Any, low: Any, high: Any) -> Any:
        return (~select & low) | (select & high)

    def choice(x: list[Any]) -> Any:
        return x[0] if len(x) == 1 else mux(*x)

    terms, rest = [], list(inputs)
    for size in op.terms:
        x, rest = rest[:size], rest[size:]
        if size == 6:
            terms.append(mux(x[1], mux(x[0], x[2], x[3]), mux(x[0], x[4], x[5])))
        elif size % 2:
            terms.append(choice(x))
        else:
            terms.append(x[0] & choice(x[1:]))
    return reduce(xor, terms)


def drive_luts(m: Module, platform: Any, op: Xor, inputs: Sequence[Value], output: Signal) -> None:
    if hasattr(platform, "get_gebr_luts"):
        m.submodules[f"{output.name}_luts"] = platform.get_gebr_luts(op, inputs, output)
    else:
        m.d.comb += output.eq(evaluate(op, inputs))
