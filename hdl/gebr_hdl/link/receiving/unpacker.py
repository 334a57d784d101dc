"""Take the packets out of format 2's frames."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS
from gebr_ref.link.settings import WORD_BYTES, words_for

from ...common.counter import Counter
from ...common.lookup import at_least
from ...common.packet_fifo import PacketFifo
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat
from ..parts.words import (
    BYTE_INDEX_BITS,
    PACKET_HEADER,
    WORD_BITS,
    byte_stream,
)
from .packet_store import body_layout


class LossCount:
    """Counts the numbers between each packet that ends and the last that did."""

    def __init__(self) -> None:
        self.number = Signal(PACKET_NUMBER_BITS, reset_less=True)
        self._last_number = Signal(PACKET_NUMBER_BITS, reset_less=True, name="last_number")
        self._is_counting = Signal(name="is_counting")

    def missing(self, m: Module, closes: Value, restarts: Value, is_from_start: Value) -> Value:
        """How many lie before the packet with ``number``, in the clock in which that ``closes``."""
        last_number, is_counting = self._last_number, self._is_counting
        with m.If(closes):
            m.d.sync += [last_number.eq(self.number), is_counting.eq(1)]
        with m.If(restarts):
            m.d.sync += [last_number.eq(-1), is_counting.eq(is_from_start)]
        return Mux(closes & is_counting, self.number + ~last_number, 0)


class Unpacker(wiring.Component):
    """Stores each packet until it is whole, so one that a lost frame cuts short never leaves.

    Ports:
        i: in. Bodies, from the :class:`PacketStore`. Some may still come once ``ready`` is low.
        o: out. The packets as words, with no gap inside one.
        lost: out. How many packets the numbers show to be missing, in this clock.
        drops: out. High for a clock for each packet that is empty or too long.
    """

    # A clock each to gather a word, to decode it, and to write it.
    latency = 3 + PacketFifo.latency

    def __init__(self, link: PacketLink, word: SymbolFormat) -> None:
        self._link, self._word = link, word
        super().__init__(
            {
                "i": In(stream.Signature(body_layout(word))),
                "o": Out(byte_stream(WORD_BITS)),
                "lost": Out(PACKET_NUMBER_BITS),
                "drops": Out(1),
            }
        )

    def _words(self, m: Module) -> tuple[Value, data.View]:
        """Whole words with the marks of their first beats, a clock after their last."""
        i, width = self.i, self._word.width
        m.submodules.place = place = Counter(self._word.beats, first=range(1))
        m.d.comb += place.step.eq(i.valid)
        word = Signal(body_layout(SymbolFormat(WORD_BITS, 1)), name="gathered", reset_less=True)
        with m.If(place.first):
            m.d.sync += assigned(word, i.payload, data=word.data)
        with m.If(place.step if width < WORD_BITS else 1):
            m.d.sync += word.data.eq(Cat(word.data[width:], i.payload.data))
        return delayed(m, place.wraps, 1, "is_word", reset=True), word

    def elaborate(self, platform: Any) -> Module:
        m, o, longest = Module(), self.o, self._link.max_packet
        stored = data.StructLayout({"data": WORD_BITS, "last": 1, "last_byte": BYTE_INDEX_BITS})
        m.submodules.fifo = fifo = PacketFifo(stored, 2 * words_for(longest))
        m.d.comb += self.i.ready.eq(fifo.has_room)
        is_early_word, early = self._words(m)

        # Every word is decoded as if it were a packet's header, so that one can follow another.
        length = PACKET_HEADER(early.data).length
        last_byte = delayed(m, (length - 1)[: len(length)], 1, "last_byte")
        is_empty = delayed(m, length == 0, 1, "is_empty")
        is_short = delayed(m, ~at_least(length, WORD_BYTES + 1), 1, "is_short")
        is_too_long = delayed(m, at_least(length, longest + 1), 1, "is_too_long")
        is_word = delayed(m, is_early_word, 1, "is_decoded", reset=True)
        word = delayed(m, early, 1, "word")

        words_left = Signal(len(length) - BYTE_INDEX_BITS, reset_less=True)
        is_last = Signal(reset_less=True)
        is_kept = Signal(reset_less=True)
        opens = Signal()
        closes = Signal()
        beat = Signal(stored, name="next_beat", reset_less=True)
        m.d.comb += fifo.beat.eq(beat)
        m.d.sync += [beat.data.eq(word.data), beat.last.eq(is_last)]
        m.d.sync += [
            fifo.pushes.eq(0),
            fifo.commits.eq(0),
            fifo.aborts.eq(is_word & word.after_gap),
        ]
        with m.FSM():
            with m.State("SEEK"), m.If(is_word & word.at_pointer):
                # A frame is lost. Waits for the word at which a frame's first new packet begins.
                m.d.comb += opens.eq(1)
                with m.If(is_empty):
                    m.next = "HEADER"
                with m.Else():
                    m.next = "PACKET"
            with m.State("HEADER"), m.If(is_word):
                # Waits for the header that follows a packet.
                m.d.comb += opens.eq(word.at_pointer | ~word.after_gap)
                with m.If(~opens):
                    m.next = "SEEK"
                with m.Elif(~is_empty):
                    m.next = "PACKET"
            with m.State("PACKET"), m.If(is_word):
                # Waits for the packet's last word. After a gap, what is stored of it is dropped.
                with m.If(word.after_gap):
                    m.d.comb += opens.eq(word.at_pointer)
                    with m.If(~word.at_pointer):
                        m.next = "SEEK"
                    with m.Elif(is_empty):
                        m.next = "HEADER"
                with m.Else():
                    m.d.sync += [fifo.pushes.eq(is_kept), fifo.commits.eq(is_kept & is_last)]
                    m.d.sync += [words_left.eq(words_left - 1), is_last.eq(words_left == 1)]
                    with m.If(is_last):
                        m.d.comb += closes.eq(1)
                        m.next = "HEADER"
        with m.If(opens):
            m.d.sync += [words_left.eq(last_byte[BYTE_INDEX_BITS:]), is_last.eq(is_short)]
            m.d.sync += [is_kept.eq(~is_too_long), beat.last_byte.eq(last_byte)]
        m.d.sync += self.drops.eq(closes & ~is_kept | opens & is_empty)
        self._count_lost(m, word, is_word & word.restarts, opens, closes | opens & is_empty)

        last = fifo.o.payload
        keep = Cat(~last.last | at_least(last.last_byte, byte) for byte in range(WORD_BYTES))
        m.d.comb += [o.valid.eq(fifo.o.valid), fifo.o.ready.eq(o.ready)]
        m.d.comb += assigned(o.payload, last, keep=keep)
        return m

    def _count_lost(
        self, m: Module, word: data.View, restarts: Value, opens: Value, closes: Value
    ) -> None:
        count = LossCount()
        has_closed = delayed(m, closes, 1, "has_closed", reset=True)
        with m.If(opens):
            m.d.sync += count.number.eq(PACKET_HEADER(word.data).number)
        m.d.sync += self.lost.eq(count.missing(m, has_closed, restarts, word.is_from_start))
