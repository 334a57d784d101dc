"""Count the set bits of a word."""

from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .lookup import lookup
from .registers import delayed

_LUT_INPUTS = 4


class PopulationCount(wiring.Component):
    """A pipelined adder tree.

    Ports:
        bits: in. A word.
        count: out. How many of its bits are set, ``latency`` clocks later.
    """

    def __init__(self, width: int) -> None:
        self.latency = 1 + ((width - 1) // _LUT_INPUTS).bit_length()
        super().__init__({"bits": In(width), "count": Out(range(width + 1))})

    def elaborate(self, platform: Any) -> Module:
        m, table = Module(), [value.bit_count() for value in range(1 << _LUT_INPUTS)]
        starts = range(0, len(self.bits), _LUT_INPUTS)
        sums: list[Value] = [lookup(self.bits[at : at + _LUT_INPUTS], table) for at in starts]
        for level in range(self.latency):
            held = [delayed(m, total, 1, f"level{level}_sum{at}") for at, total in enumerate(sums)]
            sums = [sum(held[at + 1 : at + 2], held[at]) for at in range(0, len(held), 2)]
        m.d.comb += self.count.eq(sums[0])
        return m
