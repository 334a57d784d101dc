"""Turn away all that is not in format 2, and cut each frame to its length, on a wide bus."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.envelope import SHORTEST_FRAME

from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.envelope import ENVELOPE, envelope_faults
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import WORD_BITS
from .lanes import lane_bits, lanes_up_to, masked


class WideEnvelopeStripper(wiring.Component):
    """Zeroes the envelope, and all that follows the frame's length. No word changes its lane.

    Ports:
        i: in. Frames, from the :class:`UnstalledPadder`. It never stalls, but passes ``ready`` on.
        o: out. Those with a good envelope, ``latency`` clocks later. Each ends with the input, so
            that ``user`` is known. One that was cut short ``is_bad``.
        refuses: out. High for a clock for each frame that is dropped.
    """

    # A clock each to compare the fields, to decide, and for the output.
    latency = 3

    def __init__(self, link: PacketLink, layout: data.StructLayout, word: SymbolFormat) -> None:
        self._link, self._bits = link, lane_bits(word.width)
        frames = stream.Signature(layout)
        super().__init__({"i": In(frames), "o": Out(frames), "refuses": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, link, i, o, bits = Module(), self._link, self.i, self.o, self._bits
        m.d.comb += i.ready.eq(o.ready)
        # Every beat is read as if it were a frame's first.
        envelope = ENVELOPE(i.payload.data[:WORD_BITS])
        faults = delayed(m, envelope_faults(link, envelope, SHORTEST_FRAME), 1, "faults")
        is_wrong = delayed(m, faults.any(), 1, "is_wrong")
        last_word = (envelope.length[BYTE_INDEX_BITS:] - 1)[: index_bits(link.block_words + 3)]
        last_word = delayed(m, last_word, 1, "early_last_word")
        is_single = delayed(m, last_word[bits:] == 0, 1, "is_single")
        last_word = delayed(m, last_word, 1, "last_word")
        is_valid = delayed(m, i.valid, self.latency - 1, "is_valid", reset=True)
        beat = delayed(m, i.payload, self.latency - 1, "beat")
        has_data, ends = is_valid & beat.has_data, is_valid & beat.ends

        is_first = Signal()
        beats_left = Signal(len(last_word) - bits, reset_less=True)
        is_last_beat = Signal(reset_less=True)
        last_lane = Signal(bits, reset_less=True)
        is_short = Signal(reset_less=True)
        is_last = Mux(is_first, is_single, is_last_beat)
        top = Mux(is_first, last_word[:bits], last_lane)
        lanes = Mux(is_last, lanes_up_to(top), -1)[: 1 << bits]
        is_complete = beat.has_data & is_last & (beat.last_byte[BYTE_INDEX_BITS:] >= top)
        outgoing = Signal(o.payload.shape(), reset_less=True)
        m.d.sync += assigned(outgoing, beat, is_bad=beat.is_bad | ~is_complete)
        # The mask has a register, so it can drive the reset of the next block's input register.
        kept = delayed(m, Cat(~is_first, lanes[1:]), 1, "kept")
        m.d.comb += assigned(o.payload, outgoing, data=masked(outgoing.data, kept))
        m.d.sync += [o.valid.eq(0), self.refuses.eq(0)]
        with m.FSM():
            with m.State("ENVELOPE"):
                # Waits for a frame's first beat.
                m.d.comb += is_first.eq(1)
                m.d.sync += [beats_left.eq(last_word[bits:]), last_lane.eq(top)]
                m.d.sync += [is_last_beat.eq(last_word[bits:] == 1), is_short.eq(~is_complete)]
                is_ours = has_data & ~is_wrong
                m.d.sync += [o.valid.eq(is_ours), self.refuses.eq(ends & ~is_ours)]
                with m.If(has_data & ~ends):
                    with m.If(is_wrong):
                        m.next = "DROP"
                    with m.Elif(is_single):
                        m.next = "PADDING"
                    with m.Else():
                        m.next = "PASS"
            with m.State("PASS"):
                # Passes beats until the length is reached, or the frame ends too soon.
                m.d.sync += [o.valid.eq(is_valid), is_short.eq(~is_complete)]
                with m.If(has_data):
                    m.d.sync += [beats_left.eq(beats_left - 1), is_last_beat.eq(beats_left == 2)]
                with m.If(ends):
                    m.next = "ENVELOPE"
                with m.Elif(has_data & is_last_beat):
                    m.next = "PADDING"
            with m.State("PADDING"):
                # Skips any padding or FCS, and passes only the mark of the frame's end.
                m.d.sync += [o.valid.eq(ends), outgoing.has_data.eq(0)]
                m.d.sync += outgoing.is_bad.eq(beat.is_bad | is_short)
                with m.If(ends):
                    m.next = "ENVELOPE"
            with m.State("DROP"), m.If(ends):
                # Waits for the end of a frame that is not ours.
                m.d.sync += self.refuses.eq(1)
                m.next = "ENVELOPE"
        return m
