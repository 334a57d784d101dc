"""The statistics counters of a core."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .registers import delayed

COUNTER_BITS = 32


class EventCounter(wiring.Component):
    """A 32-bit counter that wraps.

    Ports:
        amount: in. What to add in this clock.
        value: out. The sum since reset, two clocks late.
    """

    def __init__(self, amount_bits: int) -> None:
        super().__init__({"amount": In(amount_bits), "value": Out(COUNTER_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.value.eq(self.value + delayed(m, self.amount, 1, "amount", reset=True))
        return m
