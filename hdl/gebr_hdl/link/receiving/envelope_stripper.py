"""Turn away all that is not in format 2, and cut each frame to its length."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.envelope import SHORTEST_FRAME

from ...common.counter import Counter
from ...common.registers import delayed, payload_register
from ...common.symbol_format import SymbolFormat
from ..parts.envelope import ENVELOPE, envelope_faults
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import WORD_BITS


class EnvelopeStripper(wiring.Component):
    """Drops a frame with a wrong envelope as it comes, so foreign traffic takes no RAM or time.

    Ports:
        i: in. Frames, from the :class:`UnstalledPadder`. It never stalls, but passes ``ready`` on.
        o: out. What lies between the envelope and the frame's length, ``latency`` clocks later.
            It ends with the input, so that ``user`` is known. One that was cut short ``is_bad``.
        refuses: out. High for a clock for each frame that is dropped.
    """

    # A clock each to gather a word, to compare its fields, to decide, and for the output.
    latency = 4

    def __init__(self, link: PacketLink, layout: data.StructLayout, word: SymbolFormat) -> None:
        self._link, self._word = link, word
        frames = stream.Signature(layout)
        super().__init__({"i": In(frames), "o": Out(frames), "refuses": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, word = Module(), self.i, self.o, self._word
        m.d.comb += i.ready.eq(o.ready)
        gathered = Signal(WORD_BITS, reset_less=True)
        with m.If(i.valid & i.payload.has_data if word.beats > 1 else 1):
            m.d.sync += gathered.eq(Cat(gathered[word.width :], i.payload.data))
        envelope, word_bits = ENVELOPE(gathered), (self._link.block_words + 3).bit_length()
        faults = delayed(m, envelope_faults(self._link, envelope, SHORTEST_FRAME), 1, "faults")
        is_wrong = delayed(m, faults.any(), 1, "is_wrong")
        words = delayed(m, envelope.length[BYTE_INDEX_BITS:][:word_bits], 2, "words")
        is_valid = delayed(m, i.valid, self.latency - 1, "is_valid", reset=True)
        beat = delayed(m, i.payload, self.latency - 1, "beat")
        has_data, ends = is_valid & beat.has_data, is_valid & beat.ends

        m.submodules.place = place = Counter(word.beats)
        # With the envelope's own word, so it stops at 1.
        words_left = Signal(word_bits, reset_less=True)
        is_last_word = Signal(reset_less=True)
        outgoing = payload_register(m, o)
        m.d.comb += place.step.eq(has_data)
        m.d.sync += [o.valid.eq(0), outgoing.eq(beat), self.refuses.eq(0)]
        with m.FSM():
            with m.State("ENVELOPE"):
                # Waits for the end of a frame's first word.
                m.d.sync += [words_left.eq(words), is_last_word.eq(0)]
                with m.If(ends):
                    m.d.sync += self.refuses.eq(1)
                with m.Elif(place.wraps & is_wrong):
                    m.next = "DROP"
                with m.Elif(place.wraps):
                    m.next = "PASS"
            with m.State("PASS"):
                # Passes words until the length is reached, or the frame ends too soon.
                is_complete = place.wraps & is_last_word
                m.d.sync += [o.valid.eq(is_valid), outgoing.is_bad.eq(beat.is_bad | ~is_complete)]
                with m.If(place.wraps):
                    m.d.sync += [words_left.eq(words_left - 1), is_last_word.eq(words_left == 3)]
                with m.If(ends):
                    m.next = "ENVELOPE"
                with m.Elif(is_complete):
                    m.next = "PADDING"
            with m.State("PADDING"):
                # Skips any padding or FCS, and passes only the mark of the frame's end.
                m.d.sync += [o.valid.eq(ends), outgoing.has_data.eq(0)]
                with m.If(ends):
                    m.next = "ENVELOPE"
            with m.State("DROP"), m.If(ends):
                # Waits for the end of a frame that is not ours.
                m.d.sync += self.refuses.eq(1)
                m.next = "ENVELOPE"
        return m
