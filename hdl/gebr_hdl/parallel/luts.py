"""Rows of identical LUTs, which the Verilog export wraps so that synthesis keeps their packing."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Instance, Module, Signal, Value

from ..network.graph import Xor

_TERM_NAMES = {1: "xor", 2: "and", 3: "mux", 4: "gate", 6: "quad"}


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


class _Text(str):
    def __and__(self, other: str) -> "_Text":
        return _Text(f"({self} & {other})")

    def __or__(self, other: str) -> "_Text":
        return _Text(f"({self} | {other})")

    def __xor__(self, other: str) -> "_Text":
        return _Text(f"{self} ^ {other}")

    def __invert__(self) -> "_Text":
        return _Text(f"~{self}")


class KeptLuts:
    """A platform under which each row of LUTs is an instance of a ``keep_hierarchy`` module.

    Left to itself, ABC takes the packed XORs apart and ends a third larger.
    """

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._modules: dict[str, Xor] = {}

    def get_gebr_luts(self, op: Xor, inputs: Sequence[Value], output: Signal) -> Instance:
        counts = {_TERM_NAMES[size]: op.terms.count(size) for size in op.terms}
        name = f"{self._prefix}__" + "_".join(f"{kind}{count}" for kind, count in counts.items())
        self._modules[name] = op
        ports = {f"i_x{index}": value for index, value in enumerate(inputs)}
        return Instance(name, p_WIDTH=len(output), o_y=output, **ports)

    def verilog(self) -> str:
        text = ""
        for name, op in sorted(self._modules.items()):
            ports = [_Text(f"x{index}") for index in range(sum(op.terms))]
            text += (
                f'\n(* keep_hierarchy = "yes" *)\nmodule {name} #(parameter WIDTH = 1) (\n'
                f"    input  wire [WIDTH-1:0] {', '.join(ports)},\n"
                "    output wire [WIDTH-1:0] y\n);\n"
                f"  assign y = {evaluate(op, ports)};\nendmodule\n"
            )
        return text


def drive_luts(m: Module, platform: Any, op: Xor, inputs: Sequence[Value], output: Signal) -> None:
    if hasattr(platform, "get_gebr_luts"):
        m.submodules[f"{output.name}_luts"] = platform.get_gebr_luts(op, inputs, output)
    else:
        m.d.comb += output.eq(evaluate(op, inputs))
