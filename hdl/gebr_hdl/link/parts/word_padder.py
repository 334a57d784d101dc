"""From a user's bytes to whole words."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.lookup import at_least, one_hot_choice
from ...common.modular import incremented
from ...common.registers import assigned, payload_register
from ...common.symbol_format import SymbolFormat, index_bits


class WordPadder(wiring.Component):
    """Pads each packet with zeros to whole words, and cuts off what is past any ``most_bytes``.

    Ports:
        i: in. Bytes, with ``keep`` and ``last``. A beat with no kept byte is skipped. Any other
            field is passed on.
        o: out. The words, ``latency`` clocks later. The beat that ``ends`` a packet may be one
            without ``has_data``. With it, ``last_byte`` is the place of the packet's last byte in
            its word, and ``is_bad`` says that the packet was too long or had null bytes inside it.
    """

    latency = 2

    def __init__(
        self, layout: data.StructLayout, symbol: SymbolFormat, most_bytes: int | None
    ) -> None:
        self._symbol, self._most_bytes = symbol, most_bytes
        # On a bus that is wider than a word, the padding fills the beat.
        self._word_bytes = symbol.width * symbol.beats // 8
        self._byte_bits = index_bits(self._word_bytes)
        self._passed = {n: s for n, s in layout.members.items() if n not in ("keep", "last")}
        marks = {"has_data": 1, "ends": 1, "last_byte": self._byte_bits, "is_bad": 1}
        self.layout = data.StructLayout(self._passed | marks)
        super().__init__(
            {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        )

    def _take(self, m: Module, is_free: Any) -> tuple[Any, Any]:
        """Drives ``i.ready``. Returns whether the first register loads, and whether a beat."""
        m.d.comb += self.i.ready.eq(is_free)
        return self.i.ready, self.i.valid

    def _has_room(self) -> tuple[Any, Any]:
        """Whether the output takes a beat that has come, and whether it takes one of padding."""
        has_room = self.o.ready | ~self.o.valid
        return has_room, has_room

    def _measured(self, m: Module, advances: Signal) -> tuple[Signal, data.View]:
        """The input a clock later, with its null bytes zeroed and its ``keep`` summed up."""
        beat, keep = self.i.payload, self.i.payload.keep
        facts = {"has_data": 1, "last": 1, "top": self._byte_bits, "is_short": 1, "has_hole": 1}
        valid = Signal()
        held = Signal(data.StructLayout(self._passed | facts), reset_less=True)
        kept = Cat(Mux(bit, beat.data.word_select(at, 8), 0) for at, bit in enumerate(keep))
        loads, has_beat = self._take(m, advances | ~valid)
        with m.If(loads):
            m.d.sync += valid.eq(has_beat)
            m.d.sync += assigned(
                held,
                beat,
                data=kept,
                has_data=keep.any(),
                top=one_hot_choice(keep & ~Cat(keep[1:], 0), range(len(keep))),
                is_short=~keep[-1],
                has_hole=(Cat(keep[1:], 0) & ~keep).any(),
            )
        return valid, held

    def elaborate(self, platform: Any) -> Module:
        m, o, symbol = Module(), self.o, self._symbol
        has_room, may_fill = self._has_room()
        outgoing = payload_register(m, o)
        advances = Signal()
        valid, held = self._measured(m, advances)
        most_bytes = self._most_bytes or self._word_bytes
        words = -(-most_bytes // self._word_bytes)
        beat = Signal(index_bits(symbol.beats))
        word = Signal(index_bits(words))
        is_last_word = Signal(init=words == 1)
        is_full = Signal()
        was_short = Signal()
        was_bad = Signal()
        is_limited = Const(self._most_bytes is not None, 1)
        ends_word, takes = beat == symbol.beats - 1, held.has_data & ~is_full
        place = Cat(held.top[: (symbol.width // 8 - 1).bit_length()], beat)[: self._byte_bits]
        is_over = is_last_word & at_least(place, (most_bytes - 1) % self._word_bytes + 1)
        is_bad = was_bad | held.has_data & (is_full | is_over | was_short | held.has_hole)
        is_whole = Mux(takes, ends_word, beat == 0) | (symbol.beats == 1)

        # No default may come before this. With one state, Yosys would let that override it.
        with m.FSM():
            with m.State("PASS"):
                # Passes beats, until a packet ends inside a word.
                m.d.comb += advances.eq(has_room)
                with m.If(has_room):
                    m.d.sync += o.valid.eq(0)
                with m.If(has_room):
                    m.d.sync += [outgoing[name].eq(held[name]) for name in self._passed]
                    m.d.sync += [outgoing.has_data.eq(takes), outgoing.is_bad.eq(is_bad)]
                    m.d.sync += outgoing.ends.eq(held.last & is_whole)
                with m.If(has_room & valid):
                    m.d.sync += [o.valid.eq(takes | held.last & is_whole), was_bad.eq(is_bad)]
                    with m.If(takes):
                        m.d.sync += [outgoing.last_byte.eq(place), was_short.eq(held.is_short)]
                        m.d.sync += beat.eq(incremented(beat, symbol.beats))
                    with m.If(takes & ends_word):
                        m.d.sync += [word.eq(word + 1), is_full.eq(is_last_word & is_limited)]
                        m.d.sync += is_last_word.eq(word == max(words - 2, 0))
                    with m.If(held.last):
                        m.d.sync += [word.eq(0), is_last_word.eq(words == 1), is_full.eq(0)]
                        m.d.sync += [was_short.eq(0), was_bad.eq(0)]
                        if symbol.beats > 1:
                            with m.If(~is_whole):
                                m.next = "FILL"
            if symbol.beats > 1:
                with m.State("FILL"):
                    # Sends zeros to the end of that word, while the input waits.
                    with m.If(has_room):
                        m.d.sync += o.valid.eq(may_fill)
                    with m.If(may_fill):
                        m.d.sync += [outgoing.data.eq(0), outgoing.has_data.eq(1)]
                        m.d.sync += outgoing.ends.eq(ends_word)
                        m.d.sync += beat.eq(incremented(beat, symbol.beats))
                        with m.If(ends_word):
                            m.next = "PASS"
        return m


class UnstalledPadder(WordPadder):
    """A :class:`WordPadder` whose ``ready`` stops only the input: beats on their way still come.

    A stall would have too many registers to reach in a clock.
    """

    def _take(self, m: Module, is_free: Any) -> tuple[Any, Any]:
        m.d.comb += self.i.ready.eq(self.o.ready & is_free)
        return is_free, self.i.valid & self.o.ready

    def _has_room(self) -> tuple[Any, Any]:
        return Const(1), self.o.ready
