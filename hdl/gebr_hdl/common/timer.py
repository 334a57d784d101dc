"""A timeout with no comparator."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Timer(wiring.Component):
    """Counts ``clocks`` ticks.

    Ports:
        restarts: in. Sets the count to zero.
        ticks: in. This clock counts.
        is_due: out. The count is reached. It stays high until ``restarts``.
    """

    def __init__(self, clocks: int) -> None:
        self._clocks = clocks
        super().__init__({"restarts": In(1), "ticks": In(1), "is_due": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), (self._clocks - 1).bit_length()
        # It starts so that its top bit is the answer, which saves a comparison.
        count = Signal(bits + 1, init=(1 << bits) - self._clocks)
        m.d.comb += self.is_due.eq(count[-1])
        with m.If(self.restarts):
            m.d.sync += count.eq(count.init)
        with m.Elif(self.ticks & ~self.is_due):
            m.d.sync += count.eq(count + 1)
        return m
