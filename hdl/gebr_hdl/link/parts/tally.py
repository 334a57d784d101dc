from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...stream.parts.registers import delayed

COUNTER_BITS = 32


class Tally(wiring.Component):
    """``value`` is the sum of ``amount`` since reset, two clocks late. It wraps."""

    def __init__(self, amount_bits: int) -> None:
        super().__init__({"amount": In(amount_bits), "value": Out(COUNTER_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.value.eq(self.value + delayed(m, self.amount, 1, "amount", reset=True))
        return m
