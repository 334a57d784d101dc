"""Put a header before each body and each parity block, as a beat of its own."""

from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import WORD_BITS, block_stream, fields_of, header_word
from ..sending.frame_scheduler import plan_layout


def wide_beat_layout(link: PacketLink, width: int) -> data.StructLayout:
    """The header is the top word of a frame's first beat, so that its block is in whole beats.

    The ``last`` beat has ``words`` words, and then zeros, of which the trailer will take the first.
    """
    places = {"words": index_bits(width // WORD_BITS), "pointer": fields_of(link).marks["pointer"]}
    return data.StructLayout({"data": width, "is_header": 1, "is_coded": 1, "last": 1} | places)


class WideFramer(wiring.Component):
    """Makes each frame of a header, a body and room for the trailer.

    Ports:
        plan: in. The headers of the frames to make.
        i: in. The bodies of data frames, from the :class:`WidePacker`.
        parity: in. The bodies of parity frames.
        may_push: in. While it is low, everything here holds, ``beat`` and ``pushes`` too.
        beat: out, a clock later. For the :class:`WideTrailerInserter`.
        pushes: out. ``beat`` holds one.
    """

    latency = 1

    def __init__(self, link: PacketLink, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._link = link
        super().__init__(
            {
                "plan": In(stream.Signature(plan_layout(link))),
                "i": In(stream.Signature(layout)),
                "parity": In(block_stream(symbol)),
                "may_push": In(1),
                "beat": Out(wide_beat_layout(link, symbol.width)),
                "pushes": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        outer, m, plan, i, parity = Module(), Module(), self.plan, self.i, self.parity
        outer.submodules.frames = EnableInserter(self.may_push)(m)
        fields = {name: plan.payload[name] for name in ("place", "k", "r_less_one")}
        header = header_word(m, self._link, plan.payload, **fields)
        beat = Signal(self.beat.shape(), reset_less=True)
        m.d.comb += self.beat.eq(beat)
        m.d.sync += beat.eq(0)
        with m.FSM():
            with m.State("HEADER"):
                # Waits for a header.
                m.d.comb += plan.ready.eq(self.may_push)
                m.d.sync += beat.data.eq(Cat(Const(0, len(beat.data) - WORD_BITS), header))
                m.d.sync += [self.pushes.eq(plan.valid), beat.is_header.eq(1)]
                with m.If(plan.valid & plan.payload.is_parity):
                    m.next = "PARITY"
                with m.Elif(plan.valid):
                    m.next = "DATA"
            with m.State("DATA"):
                # Passes a body until it ends.
                m.d.comb += i.ready.eq(self.may_push)
                m.d.sync += [
                    beat[name].eq(i.payload[name]) for name in ("data", "words", "pointer")
                ]
                m.d.sync += [beat.is_coded.eq(1), beat.last.eq(i.payload.ends)]
                m.d.sync += self.pushes.eq(i.valid & i.payload.is_beat)
                with m.If(i.valid & i.payload.ends):
                    m.next = "HEADER"
            with m.State("PARITY"):
                # Passes a parity block until it ends.
                m.d.comb += parity.ready.eq(self.may_push)
                m.d.sync += [self.pushes.eq(parity.valid), beat.data.eq(parity.payload.data)]
                with m.If(parity.valid & parity.payload.last):
                    m.next = "TRAILER"
            with m.State("TRAILER"):
                # A parity block fills its beats, so its trailer needs one more.
                m.d.sync += [self.pushes.eq(1), beat.last.eq(1), beat.pointer.eq(-1)]
                m.next = "HEADER"
        return outer
