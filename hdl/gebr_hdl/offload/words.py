"""A descriptor's beats, as words of 32 bits."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.counter import add_counter
from ..common.lookup import picked
from ..common.registers import payload_register
from .descriptor import WORD_BITS
from .shape import OffloadShape


class WordReader(wiring.Component):
    """A beat waits on the R channel until its last word has been copied.

    Ports:
        starts: in. A descriptor has been asked for.
        r: in. Its beats. It takes no others.
        o: out. Its words, at most one in two clocks.
        skips: in. While it is high, the rest is dropped.
        is_busy: out. A beat is still to come.
        has_failed: out. One had an error. It stays high until ``starts``.
    """

    def __init__(self, shape: OffloadShape) -> None:
        self._shape = shape
        ports = {"starts": In(1), "r": shape.bus.member("r"), "o": Out(stream.Signature(WORD_BITS))}
        super().__init__(ports | {"skips": In(1), "is_busy": Out(1), "has_failed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, r, o = Module(), self.r, self.o
        words = [r.payload.data[at:][:WORD_BITS] for at in range(0, len(r.payload.data), WORD_BITS)]
        lane = Signal(range(len(words)))
        beats = add_counter(m, self._shape.descriptor_beats, r.ready, "beats")
        has_beat = self.is_busy & r.valid & ~r.ready
        word = payload_register(m, o)
        m.d.sync += r.ready.eq(has_beat & (self.skips | ~o.valid & lane.all()))
        with m.If(self.skips):
            m.d.sync += [lane.eq(0), o.valid.eq(0)]
        with m.Elif(has_beat & ~o.valid):
            m.d.sync += [lane.eq(lane + 1), o.valid.eq(1)]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        with m.If(~o.valid):
            m.d.sync += word.eq(picked(lane, words))
        m.d.sync += self.is_busy.eq(self.starts | self.is_busy & ~beats.wraps)
        m.d.sync += self.has_failed.eq(
            ~self.starts & (self.has_failed | r.ready & r.payload.resp[1])
        )
        return m
