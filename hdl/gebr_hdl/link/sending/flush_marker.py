"""Keep a flush in its place among the packets."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.registers import assigned, extended


class FlushMarker(wiring.Component):
    """Puts the input ``flush`` into the stream, so that it keeps its place among the packets.

    Ports:
        i: in. Packets.
        flush: in. It applies to every packet that has begun, in this clock or before.
        o: out. The packets, at once. ``closes`` is read with ``last``. Between packets, it comes in
            an empty one that ``is_marker``.
    """

    latency = 0

    def __init__(self, layout: data.StructLayout) -> None:
        self.layout = extended(layout, closes=1, is_marker=1)
        streams = {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        super().__init__(streams | {"flush": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        marks = Signal()
        taken = i.valid & o.ready
        is_pending = Signal()
        closes = self.flush | is_pending | marks
        m.d.comb += [o.valid.eq(i.valid | marks), i.ready.eq(o.ready & ~marks)]
        m.d.comb += assigned(
            o.payload,
            i.payload,
            keep=Mux(marks, 0, i.payload.keep),
            last=i.payload.last | marks,
            closes=closes,
            is_marker=marks,
        )

        def follow_the_beat() -> None:
            m.d.sync += is_pending.eq(closes & ~i.payload.last)
            with m.If(~i.payload.last):
                m.next = "PACKET"
            with m.Elif(closes):
                m.next = "CLOSED"
            with m.Else():
                m.next = "OPEN"

        with m.FSM():
            with m.State("CLOSED"), m.If(taken):
                # Waits for a packet. All before it are flushed, so a flush does nothing.
                follow_the_beat()
            with m.State("PACKET"):
                # Waits for a packet's last beat, and remembers any flush until then.
                m.d.sync += is_pending.eq(closes)
                with m.If(taken):
                    follow_the_beat()
            with m.State("OPEN"):
                # Between packets, with some not flushed. Waits for the next, or for a flush.
                with m.If(taken):
                    follow_the_beat()
                with m.Elif(self.flush):
                    m.next = "MARK"
            with m.State("MARK"):
                # Waits for the marker to be taken.
                m.d.comb += marks.eq(1)
                with m.If(o.ready):
                    m.next = "CLOSED"
        return m
