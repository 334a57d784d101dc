"""Whether the peer is there, and how much parity it wants."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.envelope import SILENT_SECONDS
from gebr_ref.link.settings import WORD_BYTES

from ...common.lookup import at_least
from ...common.registers import assigned, delayed
from ...common.timer import Timer
from ..parts.envelope import ENVELOPE, envelope_faults
from ..parts.words import WORD_BITS
from .frame_classifier import payload_stream
from .frame_fifo import marked_stream


class PeerMonitor(wiring.Component):
    """Reads the envelope of each datagram from the peer.

    The receiver checks a frame's envelope too. It cannot serve here: it takes no keepalive, and
    sees no frame while its output is stalled, when the peer must still be heard.

    Ports:
        i: in, always ready. Payloads, from the :class:`FrameClassifier`.
        second: in. High for a clock each second.
        o: out, and never waits. The payloads at once, marked unless they may be frames.
        is_heard: out. A good envelope has come in the last SILENT_SECONDS, or one fewer.
        parity: out. The parity frames to send: all, unless a peer that is heard asks for fewer.
        refuses: out. High for a clock for each keepalive with a wrong envelope.
    """

    latency = 0

    def __init__(self, link: PacketLink, width: int) -> None:
        self._link, self._width = link, width
        super().__init__(
            {
                "i": In(payload_stream(width)),
                "second": In(1),
                "o": Out(marked_stream(width)),
                "is_heard": Out(1),
                "parity": Out(link.r.bit_length(), init=link.r),
                "refuses": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, beat, r = Module(), self.i, self.i.payload, self._link.r
        m.d.comb += [i.ready.eq(1), self.o.valid.eq(i.valid)]
        m.d.comb += assigned(self.o.payload, beat, user=~beat.is_frame)

        gathered = Signal(WORD_BITS, reset_less=True)
        m.submodules.first_word = first_word = Timer(WORD_BITS // self._width)
        m.d.comb += first_word.ticks.eq(i.valid & beat.keep[0])
        m.d.comb += first_word.restarts.eq(i.valid & beat.last)
        with m.If(~first_word.is_due & first_word.ticks):
            m.d.sync += gathered.eq(Cat(gathered[self._width :], beat.data))
        envelope = ENVELOPE(gathered)
        faults = delayed(m, envelope_faults(self._link, envelope, WORD_BYTES), 1, "faults")
        is_wrong = delayed(m, faults.any(), 1, "is_wrong")
        is_in_range = envelope.request.any() & ~at_least(envelope.request, r)
        wanted = delayed(m, Mux(is_in_range, envelope.request, r)[: len(self.parity)], 2, "wanted")

        ending = Mux(i.valid & beat.last, Cat(beat.is_frame, beat.is_keepalive), 0)
        ended = delayed(m, ending, 3, "ended", reset=True)
        m.submodules.silence = silence = Timer(SILENT_SECONDS)
        m.d.comb += [silence.ticks.eq(self.second), silence.restarts.eq(ended.any() & ~is_wrong)]
        m.d.sync += self.refuses.eq(ended[1] & is_wrong)
        with m.If(silence.restarts):
            m.d.sync += [self.is_heard.eq(1), self.parity.eq(wanted)]
        with m.Elif(silence.is_due):
            m.d.sync += [self.is_heard.eq(0), self.parity.eq(r)]
        return m
