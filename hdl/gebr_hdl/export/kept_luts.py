"""Modules for rows of LUTs, so that synthesis keeps their packing."""

from collections.abc import Sequence

from amaranth.hdl import Instance, Signal, Value

from ..common.luts import evaluate
from ..common.ram_target import RamTarget
from ..network.graph import Xor
from .phrasing import wrapped
from .vendors import KEPT_MODULE, KEPT_WIRE

_TERM_NAMES = {1: "xor", 2: "and", 3: "mux", 4: "gate", 6: "quad"}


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

    Left to itself, ABC takes the packed XORs apart and ends a third larger. The blocks also
    read ``ram_target`` from their platform.
    """

    def __init__(self, prefix: str, ram_target: RamTarget) -> None:
        self._prefix, self.ram_target = prefix, ram_target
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
            formula = "\n".join(wrapped(f"assign y = {evaluate(op, ports)};", 1))
            text += (
                f"\n// A row of LUTs, which synthesis must not take apart.\n{KEPT_MODULE}\n"
                f"module {name} #(\n    parameter WIDTH = 1\n) (\n"
                f"    input  wire [WIDTH-1:0] {', '.join(ports)},\n"
                f"    {KEPT_WIRE} output wire [WIDTH-1:0] y\n);\n{formula}\nendmodule\n"
            )
        return text
