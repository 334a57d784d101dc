"""Two sources of frames on one stream."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


class FrameArbiter(wiring.Component):
    """Passes whole frames. While both inputs have one, they take turns.

    Ports:
        i, other: in. Frames.
        o: out. All of them, at once, with a clock between two.
    """

    latency = 1

    def __init__(self, layout: data.StructLayout) -> None:
        frames = stream.Signature(layout)
        super().__init__({"i": In(frames), "other": In(frames), "o": Out(frames)})

    def elaborate(self, platform: Any) -> Module:
        m, i, other, o = Module(), self.i, self.other, self.o
        takes_other = Signal()
        m.d.comb += o.payload.eq(Mux(takes_other, other.payload, i.payload))
        with m.FSM():
            with m.State("CHOOSE"), m.If(i.valid | other.valid):
                # Waits for a frame.
                m.d.sync += takes_other.eq(other.valid & (~i.valid | ~takes_other))
                m.next = "PASS"
            with m.State("PASS"):
                # Waits for its last beat to be taken.
                m.d.comb += [
                    o.valid.eq(Mux(takes_other, other.valid, i.valid)),
                    i.ready.eq(o.ready & ~takes_other),
                    other.ready.eq(o.ready & takes_other),
                ]
                with m.If(o.valid & o.ready & o.payload.last):
                    m.next = "CHOOSE"
        return m
