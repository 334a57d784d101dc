"""A FIFO of whole frames, for the side of a MAC."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.packet_fifo import PacketFifo
from ...common.registers import assigned, delayed
from ..parts.words import byte_stream, stream_of


def marked_stream(width: int) -> stream.Signature:
    """Frames, of which ``user`` with ``last`` marks one as bad."""
    return stream_of(data=width, keep=width // 8, last=1, user=1)


class FrameFifo(wiring.Component):
    """Stores each frame until its end shows that it is good. It holds ``size`` bytes or more.

    A frame that finds no room is dropped whole, unless the FIFO ``waits``.

    Ports:
        i: in. Frames. Beats with no kept byte are skipped. Always ready, unless it ``waits``.
        o: out. The good frames, with no gap, from ``latency`` clocks after their last beat.
        overflows: out. High for a clock for each good frame that is dropped.
    """

    latency = 2 + PacketFifo.latency

    def __init__(self, width: int, size: int, *, waits: bool = False) -> None:
        self._width, self._size, self._waits = width, size, waits
        super().__init__(
            {"i": In(marked_stream(width)), "o": Out(byte_stream(width)), "overflows": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, width = Module(), self.i, self.o, self._width
        # A beat's first byte is always kept. Without that bit, a beat fills a RAM's 9, 18 or 36.
        more = {"more_keep": width // 8 - 1} if width > 8 else {}
        stored = data.StructLayout({"data": width, "last": 1} | more)
        m.submodules.fifo = fifo = PacketFifo(stored, -(-8 * self._size // width))
        m.d.comb += i.ready.eq(fifo.has_room if self._waits else 1)
        has_data = delayed(m, i.valid & i.ready & i.payload.keep[0], 1, "has_data", reset=True)
        ends = delayed(m, i.valid & i.ready & i.payload.last, 1, "ends", reset=True)
        beat = delayed(m, i.payload, 1, "beat")

        # Each beat waits here until the next shows whether it was the last with data.
        held = Signal(beat.shape(), reset_less=True)
        has_held = Signal()
        is_cut = Signal()
        has_ended = delayed(m, ends, 1, "has_ended", reset=True)
        is_good = has_held & ~delayed(m, beat.user, 1, "is_marked")
        with m.If(has_data):
            m.d.sync += held.eq(beat)
        m.d.sync += has_held.eq(has_data | has_held & ~has_ended)
        if not self._waits:
            m.d.sync += is_cut.eq(has_data & ~fifo.has_room | is_cut & ~has_ended)
        m.d.comb += assigned(fifo.beat, held, last=has_ended, more_keep=held.keep[1:])
        m.d.comb += [
            fifo.pushes.eq(~is_cut & Mux(has_ended, is_good, has_held & has_data)),
            fifo.commits.eq(has_ended & is_good & ~is_cut),
            fifo.aborts.eq(has_ended & (~is_good | is_cut)),
            self.overflows.eq(has_ended & is_good & is_cut),
        ]

        keep = Cat(1, fifo.o.payload.more_keep) if more else 1
        m.d.comb += [o.valid.eq(fifo.o.valid), fifo.o.ready.eq(o.ready)]
        m.d.comb += assigned(o.payload, fifo.o.payload, keep=keep)
        return m
