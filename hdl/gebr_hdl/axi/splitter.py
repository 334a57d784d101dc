"""From a run of beats in memory to AXI4 bursts."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .signals import PAGE_BITS, AxiBus

# Longer bursts gain nothing, and keep an interconnect's other managers waiting.
_MOST_LENGTH_BITS = 6


def length_bits(bus: AxiBus) -> int:
    """A burst lies within an aligned run of 2 ** this beats, and so within 4 KiB."""
    return min(_MOST_LENGTH_BITS, PAGE_BITS - bus.size)


def transfer_layout(bus: AxiBus, offset_bits: int, most_beats: int) -> data.StructLayout:
    """``more`` + 1 beats from ``base`` + ``offset``. All three count beats, and not bytes."""
    place = {"base": bus.address_bits - bus.size, "offset": offset_bits}
    more = max((most_beats - 1).bit_length(), length_bits(bus))
    return data.StructLayout(place | {"more": more, "writes": 1})


class BurstSplitter(wiring.Component):
    """It takes four clocks or more for each burst.

    Ports:
        i: in. Transfers. It is ready only when every burst of the one before has been taken.
        ar, aw: out. Their bursts.
        lengths: out. AWLEN once more, for the source of the data. It does not wait for ``aw``.
    """

    def __init__(self, bus: AxiBus, layout: data.StructLayout) -> None:
        self._bus = bus
        channels = {"ar": bus.member("ar"), "aw": bus.member("aw")}
        lengths = Out(stream.Signature(length_bits(bus)))
        super().__init__({"i": In(stream.Signature(layout)), "lengths": lengths} | channels)

    def elaborate(self, platform: Any) -> Module:
        m, bus, bits = Module(), self._bus, length_bits(self._bus)
        left = Signal(self.i.payload.shape(), reset_less=True)
        address = Signal(len(left.base), reset_less=True)
        length, is_last = Signal(bits, reset_less=True), Signal(reset_less=True)
        is_offered = self.ar.valid | self.aw.valid | self.lengths.valid
        for port in (self.ar, self.aw, self.lengths):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        for port in (self.ar, self.aw):
            m.d.comb += bus.request(port.payload, addr=address.shift_left(bus.size), len=length)
        m.d.comb += self.lengths.payload.eq(length)
        to_boundary = ~address[:bits]
        with m.If(~is_offered):
            m.d.sync += address.eq(left.base + left.offset)
            m.d.sync += length.eq(Mux(is_last, left.more, to_boundary))
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a transfer.
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += left.eq(self.i.payload)
                with m.If(self.i.valid):
                    m.next = "ADD"
            with m.State("ADD"):
                # Takes a clock to find the address.
                m.next = "COMPARE"
            with m.State("COMPARE"):
                # Takes a clock to see whether the rest fits before the boundary.
                m.d.sync += is_last.eq(~left.more[bits:].any() & (left.more[:bits] <= to_boundary))
                m.next = "MEASURE"
            with m.State("MEASURE"):
                # Takes a clock to find the length.
                with m.If(left.writes):
                    m.d.sync += [self.aw.valid.eq(1), self.lengths.valid.eq(1)]
                with m.Else():
                    m.d.sync += self.ar.valid.eq(1)
                m.next = "ADVANCE"
            with m.State("ADVANCE"):
                # Moves past the burst, while that is offered.
                m.d.sync += left.offset.eq(left.offset + length + 1)
                m.d.sync += left.more.eq(left.more - length - 1)
                m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for the burst to be taken.
                with m.If(~is_offered & is_last):
                    m.next = "IDLE"
                with m.Elif(~is_offered):
                    m.next = "COMPARE"
        return m
