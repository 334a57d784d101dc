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
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import PACKET_HEADER, WORD_BITS, byte_stream
from .packet_store import body_layout

# Of a packet's number: the bits that must follow on from those of a packet that spans frames.
CHECKED_NUMBER_BITS = 16


class LossCount:
    """Counts the numbers between each packet that ends and the last that did."""

    def __init__(self) -> None:
        self.number = Signal(PACKET_NUMBER_BITS, reset_less=True)
        self._last_number = Signal(PACKET_NUMBER_BITS, reset_less=True, name="last_number")
        self._is_counting = Signal(name="is_counting")

    def missing(self, m: Module, closes: Value, restarts: Value, is_from_start: Value) -> Value:
        """How many lie before the packet with ``number``, a clock after that ``closes``.

        Numbers that go back are of another run, and say nothing of losses.
        """
        last_number, is_counting = self._last_number, self._is_counting
        with m.If(closes):
            m.d.sync += [last_number.eq(self.number), is_counting.eq(1)]
        with m.If(restarts):
            m.d.sync += [last_number.eq(-1), is_counting.eq(is_from_start)]
        gap = Signal(PACKET_NUMBER_BITS)
        m.d.sync += gap.eq(Mux(closes & is_counting, self.number + ~last_number, 0))
        return Mux(gap[-1], 0, gap)


class Unpacker(wiring.Component):
    """Stores each packet until it is whole, so one that a lost frame cuts short never leaves.

    Nor does one that goes on in a frame whose first header has the wrong place or number.

    Ports:
        i: in. Bodies, from the :class:`PacketStore`. Some may still come once ``ready`` is low.
        o: out. The packets as words, with no gap inside one.
        lost: out. How many packets the numbers show to be missing, in this clock.
        drops: out. High for a clock for each packet that is empty or too long.
    """

    # A clock each to gather a word, to decode it, to write it, and for the header after it.
    latency = 4 + PacketFifo.latency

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
        """Whole words with their marks, a clock after their last beat."""
        i, width = self.i, self._word.width
        m.submodules.place = place = Counter(self._word.beats, first=range(1))
        m.d.comb += place.step.eq(i.valid)
        word = Signal(body_layout(SymbolFormat(WORD_BITS, 1)), name="gathered", reset_less=True)
        with m.If(place.first):
            m.d.sync += assigned(word, i.payload, data=word.data)
        m.d.sync += word.last.eq(i.payload.last)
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

        next_number = Signal(CHECKED_NUMBER_BITS, reset_less=True)
        number = PACKET_HEADER(early.data).number[:CHECKED_NUMBER_BITS]
        is_next = delayed(m, number == next_number, 1, "is_next")

        words_left = Signal(len(length) - BYTE_INDEX_BITS, reset_less=True)
        is_last = Signal(reset_less=True)
        is_kept = Signal(reset_less=True)
        # A packet has begun in this body, so its pointer has been passed.
        has_opened = Signal()
        opens = Signal()
        closes = Signal()
        beat = Signal(stored, name="next_beat", reset_less=True)
        m.d.comb += fifo.beat.eq(beat)
        m.d.sync += [beat.data.eq(word.data), beat.last.eq(is_last)]
        m.d.sync += [port.eq(0) for port in (fifo.pushes, fifo.commits, fifo.confirms, fifo.aborts)]

        def open_at(is_header: Value) -> None:
            m.d.comb += opens.eq(is_header)
            with m.If(is_header & ~is_empty):
                m.next = "PACKET"
            with m.Else():
                m.next = "HEADER"

        with m.FSM():
            with m.State("HEADER"), m.If(is_word):
                # Waits for a header: at a body's pointer, or after a packet that began past that.
                open_at(word.at_pointer | has_opened)
            with m.State("PACKET"), m.If(is_word):
                # Waits for the packet's last word. A gap or a pointer before that drops the packet.
                with m.If(word.after_gap | word.at_pointer):
                    m.d.sync += fifo.aborts.eq(1)
                    open_at(word.at_pointer)
                with m.Else():
                    m.d.comb += closes.eq(is_last & (has_opened | word.last))
                    m.d.sync += [fifo.pushes.eq(is_kept), fifo.commits.eq(is_kept & closes)]
                    m.d.sync += [words_left.eq(words_left - 1), is_last.eq(words_left == 1)]
                    with m.If(closes):
                        m.next = "HEADER"
                    with m.Elif(is_last):
                        m.next = "CONFIRM"
            with m.State("CONFIRM"), m.If(is_word):
                # The packet began in an earlier body. Waits for the next header to agree with it.
                m.d.comb += closes.eq(word.at_pointer & is_next)
                m.d.sync += [fifo.confirms.eq(closes), fifo.aborts.eq(~closes)]
                open_at(word.at_pointer)
        with m.If(is_word):
            m.d.sync += has_opened.eq((has_opened | opens) & ~word.last)
        with m.If(opens):
            m.d.sync += [words_left.eq(last_byte[BYTE_INDEX_BITS:]), is_last.eq(is_short)]
            m.d.sync += [is_kept.eq(~is_too_long), beat.last_byte.eq(last_byte)]

        # An empty packet is counted a clock late, since its header may also close the one before.
        was_empty = delayed(m, opens & is_empty, 1, "was_empty", reset=True)
        m.d.sync += self.drops.eq(closes & ~is_kept | was_empty)
        count = LossCount()
        with m.If(delayed(m, opens, 1, "opens")):
            m.d.sync += count.number.eq(PACKET_HEADER(beat.data).number)
            m.d.sync += next_number.eq(PACKET_HEADER(beat.data).number + 1)
        has_closed = delayed(m, closes | was_empty, 1, "has_closed", reset=True)
        restarts = is_word & word.restarts
        m.d.comb += self.lost.eq(count.missing(m, has_closed, restarts, word.is_from_start))

        last = fifo.o.payload
        keep = Cat(~last.last | at_least(last.last_byte, byte) for byte in range(WORD_BYTES))
        m.d.comb += [o.valid.eq(fifo.o.valid), fifo.o.ready.eq(o.ready)]
        m.d.comb += assigned(o.payload, last, keep=keep)
        return m
