"""Format 2 sends a frame's length first, and never pauses inside a frame."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.settings import WORD_BYTES

from ...common.fifo import Fifo
from ...common.packet_fifo import PacketFifo
from ...common.registers import assigned, delayed, payload_register
from ...common.timer import Timer
from ..parts.envelope import ENVELOPE, check_change
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import WORD_BITS, byte_stream, stream_of

LENGTH_BITS = ENVELOPE["length"].width


class FrameBuffer(wiring.Component):
    """Stores each frame whole, and fills in the length of its envelope as it leaves.

    Frames begin no more often than a full one takes, so no traffic is harder on a receiver than
    full frames are.

    Ports:
        i: in. Frames of whole words, with the envelope of a frame of length 0.
        o: out. The frames, ``latency`` clocks after their last beat came. ``user`` is the length.
    """

    latency = PacketFifo.latency + 2
    _fifo = PacketFifo

    def __init__(self, link: PacketLink, width: int) -> None:
        self._width = width
        self._words = link.block_words + link.frame_overhead // WORD_BYTES
        self.spacing = -(-self._words * WORD_BITS // width)
        frames = stream_of(data=width, keep=width // 8, last=1, user=LENGTH_BITS)
        super().__init__({"i": In(byte_stream(width)), "o": Out(frames)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, width = Module(), self.i, self.o, self._width
        words_per_beat, beats_per_word = max(width // WORD_BITS, 1), max(WORD_BITS // width, 1)
        stored = data.StructLayout({"data": width, "last": 1, "kept_words": words_per_beat})
        m.submodules.beats = beats = self._fifo(stored, 2 * self.spacing)
        m.submodules.lengths = lengths = Fifo(self._words.bit_length(), slack=2)
        taken, kept_words = i.valid & i.ready, i.payload.keep[::WORD_BYTES]
        m.d.sync += i.ready.eq(beats.has_room & lengths.has_room)
        m.d.comb += assigned(beats.beat, i.payload, kept_words=kept_words)
        m.d.comb += [beats.pushes.eq(taken), beats.commits.eq(taken & i.payload.last)]

        # It counts beats of a narrow bus, and words of a wide one.
        count = Signal(range(self._words * beats_per_word + 1))
        has_ended = delayed(m, beats.commits, 1, "has_ended", reset=True)
        gain = Mux(taken, sum(kept_words[1:], Const(1)), 0)
        m.d.sync += count.eq(Mux(has_ended, 0, count) + gain)
        m.d.comb += lengths.beat.eq(count[(beats_per_word - 1).bit_length() :])
        m.d.comb += lengths.pushes.eq(has_ended)

        length, blank = Cat(Const(0, BYTE_INDEX_BITS), lengths.o.payload), Signal(ENVELOPE)
        m.d.comb += blank.length.eq(length)
        m.d.comb += blank.check.eq(check_change(length, ENVELOPE["length"].offset))
        # What is still to be XORed into this frame. It shifts out with the first word.
        patch = Signal(WORD_BITS, reset_less=True)
        m.submodules.spacing = spacing = Timer(max(self.spacing - 1, 1))
        has_sent = Signal()
        outgoing, beat = payload_register(m, o), beats.o.payload
        has_room = o.ready | ~o.valid
        m.d.comb += spacing.ticks.eq(1)
        with m.If(has_room):
            m.d.sync += o.valid.eq(0)
        keep = Cat(kept.replicate(WORD_BYTES) for kept in beat.kept_words)
        loading = assigned(outgoing, beat, data=beat.data ^ patch, keep=keep, user=length)
        with m.FSM() as fsm:
            with m.State("IDLE"):
                # Waits for a whole frame, and for the last one's time to pass.
                m.d.sync += patch.eq(blank)
                with m.If(lengths.o.valid & (spacing.is_due | ~has_sent)):
                    m.d.comb += spacing.restarts.eq(1)
                    m.d.sync += has_sent.eq(1)
                    m.next = "SEND"
            with m.State("SEND"), m.If(has_room):
                # Waits for the frame's last beat to be taken.
                m.d.comb += beats.o.ready.eq(1)
                m.d.sync += o.valid.eq(beats.o.valid)
                with m.If(beats.o.valid):
                    m.d.sync += patch.eq(patch[width:])
                with m.If(beats.o.valid & beat.last):
                    m.d.comb += lengths.o.ready.eq(1)
                    m.next = "IDLE"
        with m.If(self._loads(m, platform, fsm.ongoing("SEND") & beats.o.valid)):
            m.d.sync += loading
        return m

    def _loads(self, m: Module, platform: Any, has_beat: Any) -> Any:
        return has_beat & (self.o.ready | ~self.o.valid)
