"""Pack packets into bodies, several words a clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat
from ..parts.words import PACKET_HEADER, WORD_BITS, block_stream
from ..sending.packet_buffer import buffered_layout
from .lanes import rotated, rotation_clocks
from .packing_planner import PackingPlanner, wide_body_layout


class WidePacker(wiring.Component):
    """Turns each beat of a packet to the first free lane. What wraps round begins the next beat.

    Ports:
        packet: in. From the :class:`PacketBuffer`.
        i: in. That packet's beats. They are there by the time that they are taken.
        is_due: in. The round's deadline has come.
        o: out. The bodies, from ``latency`` clocks later.
    """

    def __init__(self, link: PacketLink, word: SymbolFormat, hold: int) -> None:
        self._planner = PackingPlanner(link, word.width, hold)
        self.layout = wide_body_layout(link, word.width)
        self._turning = rotation_clocks(word.width)
        self.latency = PackingPlanner.latency + self._turning + 2 + Fifo.latency
        super().__init__(
            {
                "packet": In(stream.Signature(buffered_layout(link))),
                "i": In(block_stream(word)),
                "is_due": In(1),
                "o": Out(stream.Signature(self.layout)),
            }
        )

    def _turned(self, m: Module, step: data.View) -> Value:
        amount = (step.lane + step.has_header)[: len(step.lane)]
        amount, words = delayed(m, amount, 1, "amount"), delayed(m, self.i.payload.data, 1, "words")
        return rotated(m, words, amount, "turned")

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.i.payload.data)
        m.submodules.planner = planner = self._planner
        m.submodules.fifo = fifo = Fifo(self.layout, slack=self._turning + 4)
        wiring.connect(m, wiring.flipped(self.packet), planner.packet)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        m.d.comb += [planner.is_due.eq(self.is_due), planner.may_step.eq(fifo.has_room)]
        m.d.comb += self.i.ready.eq(planner.step.takes)
        turned = self._turned(m, planner.step)
        early = delayed(m, planner.step, self._turning, "early", reset=True)
        step = delayed(m, early, 1, "step", reset=True)

        number = Signal(PACKET_NUMBER_BITS)
        header = Signal(PACKET_HEADER)
        m.d.comb += [header.length.eq(step.length), header.number.eq(number)]
        with m.If(step.has_header):
            m.d.sync += number.eq(number + 1)
        filled = Signal(width, reset_less=True)
        merged = Signal(width)
        for lane in range(width // WORD_BITS):
            is_free, is_next = ~at_least(early.lane, lane + 1), early.lane == lane
            is_trailers = early.ends & (lane == width // WORD_BITS - 1)
            has_header = is_next & early.has_header
            choices = {
                "keeps": (~is_free, filled.word_select(lane, WORD_BITS)),
                "heads": (has_header, header.as_value()),
                "takes": (
                    is_free & early.takes & ~has_header & ~is_trailers,
                    turned.word_select(lane, WORD_BITS),
                ),
            }
            first, second, third = (
                Mux(delayed(m, chooses, 1, f"{name}{lane}"), word, 0)
                for name, (chooses, word) in choices.items()
            )
            m.d.comb += merged.word_select(lane, WORD_BITS).eq(first | second | third)
        # Past a body's end, the words move on by the lane that the trailer takes.
        wrapped = Mux(step.ends, turned.rotate_left(WORD_BITS), turned)
        m.d.sync += filled.eq(Mux(step.sends & step.is_beat, wrapped, merged))
        beat = Signal(self.layout, name="next_beat", reset_less=True)
        m.d.sync += [*assigned(beat, step, data=merged), fifo.pushes.eq(step.sends)]
        m.d.comb += fifo.beat.eq(beat)
        return m
