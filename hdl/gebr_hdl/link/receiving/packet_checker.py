"""The check of a rebuilt block."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.registers import assigned, delayed, payload_register
from ...common.symbol_format import SymbolFormat
from ..parts.words import (
    beat_of,
    block_stream,
    fields_of,
    header_word,
)
from .block_mover import store_write_layout
from .frame_checker import FrameChecker, contents_of
from .layouts import answer_layout, descriptor_layout, fill_layout


class PacketChecker(wiring.Component):
    """Finds a place for each rebuilt block, and lets it out only if its frame check holds.

    The frame check covers a header. A rebuilt block comes without one, so it is made up again here.

    Ports:
        descriptor: in. The block's position. It is taken when the block may come.
        body: in. The block. It is never stalled.
        request: out. The same position, for the reorder buffer.
        answer: in, when that is taken. Where the block goes.
        write: out. The block, to the :class:`PacketStore`. Its slot is steady from a clock before.
        fill: out. To the reorder buffer, if the block is wanted, intact and not too long.
        rebuilds: out. High for a clock for each such block that is not void.
        fails: out. High for a clock for each block whose check is wrong: two runs met in its group.
        is_idle: out. It has no block in hand.
    """

    def __init__(self, link: PacketLink, word: SymbolFormat) -> None:
        self._link, self._word = link, word
        super().__init__(
            {
                "descriptor": In(stream.Signature(descriptor_layout(link))),
                "body": In(block_stream(word)),
                "request": Out(stream.Signature(descriptor_layout(link))),
                "answer": In(answer_layout(link)),
                "write": Out(store_write_layout(link, word)),
                "fill": Out(stream.Signature(fill_layout(link))),
                "rebuilds": Out(1),
                "fails": Out(1),
                "is_idle": Out(1),
            }
        )

    def _checker(self) -> Any:
        return FrameChecker(self._link, self._word)

    def _header_beat(self, header: Any, place: Any) -> Any:
        return beat_of(header, place, self._word.width)

    def elaborate(self, platform: Any) -> Module:
        m, link, position, body = Module(), self._link, self.descriptor.payload, self.body
        m.submodules.checker = checker = self._checker()
        m.submodules.beat = beat = Counter(self._word.beats)
        answer = Signal(self.answer.shape(), name="last_answer", reset_less=True)
        header = header_word(m, link, position, place=position.place)
        header = self._header_beat(header, beat.value)
        word = Mux(beat.step, header, body.payload.data)
        m.d.comb += [body.ready.eq(1), checker.data.eq(delayed(m, word, 1, "data"))]
        m.d.sync += checker.has_data.eq(beat.step | body.valid)
        m.d.sync += checker.ends.eq(body.valid & body.payload.last)
        m.d.comb += self.request.payload.eq(position)
        is_beat = delayed(m, body.valid, 1, "is_beat", reset=True)
        m.d.comb += assigned(
            self.write, answer, data=checker.data, last=checker.ends, is_beat=is_beat
        )

        contents, fits = contents_of(m, link, checker.verdict)
        m.d.sync += self.fails.eq(checker.has_verdict & ~checker.verdict.is_intact)
        fill = payload_register(m, self.fill)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a descriptor.
                m.d.comb += self.is_idle.eq(1)
                with m.If(self.descriptor.valid):
                    m.next = "REQUEST"
            with m.State("REQUEST"):
                # Waits for the reorder buffer to give the block a place.
                m.d.comb += self.request.valid.eq(1)
                m.d.sync += answer.eq(self.answer)
                with m.If(self.request.ready):
                    m.next = "HEADER"
            with m.State("HEADER"):
                # Feeds the frame checker the header that this block's frame had.
                m.d.comb += [beat.step.eq(1), self.descriptor.ready.eq(beat.last)]
                with m.If(beat.last):
                    m.next = "CHECK"
            with m.State("CHECK"):
                # Waits for the block and its verdict.
                m.d.sync += [fill.place.eq(answer.place), fill.contents.eq(contents)]
                with m.If(
                    checker.has_verdict & checker.verdict.is_intact & fits & answer.is_wanted
                ):
                    m.next = "FILL"
                with m.Elif(checker.has_verdict):
                    m.next = "IDLE"
            with m.State("FILL"):
                # Waits for the reorder buffer to note the block.
                counts = self.fill.ready & fields_of(link).has_packets(fill.contents)
                m.d.comb += [self.fill.valid.eq(1), self.rebuilds.eq(counts)]
                with m.If(self.fill.ready):
                    m.next = "IDLE"
        return m
