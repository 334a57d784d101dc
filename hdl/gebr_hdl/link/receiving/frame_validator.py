"""Let in only the frames of this link."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import MAGIC

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat
from ..parts.words import block_stream
from .frame_checker import FrameChecker
from .frame_store import FrameStore
from .layouts import fetch_layout, frame_layout


class FrameValidator(wiring.Component):
    """Stores each frame while its frame check and its header are verified.

    Ports:
        i: in. Frames, from the :class:`WordPadder`. ``user`` at the end of one refuses it.
        frame: out. What is known of each, ``latency`` clocks after its end.
        fetch: in. That of the :class:`FrameStore`. Every frame needs one, even if it is refused.
        o: out. The blocks that are fetched.
        is_receiving: out. A beat of what looks like one of this link's frames has just come.
    """

    # The input register, the checker, and the register for the result.
    _TO_FIFO = 1 + FrameChecker.latency + 1
    latency = _TO_FIFO + Fifo.latency

    def __init__(self, link: PacketLink, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._link, self._symbol, self.store = link, symbol, FrameStore(link, symbol)
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "frame": Out(stream.Signature(frame_layout(link))),
                "fetch": In(stream.Signature(fetch_layout(link))),
                "o": Out(block_stream(symbol)),
                "is_receiving": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i, store = Module(), self._link, self.i, self.store
        m.submodules.store = store
        m.submodules.checker = checker = FrameChecker(link, self._symbol)
        m.submodules.fifo = fifo = Fifo(frame_layout(link), slack=self._TO_FIFO + 1)
        wiring.connect(m, wiring.flipped(self.fetch), store.fetch)
        wiring.connect(m, store.o, wiring.flipped(self.o))
        wiring.connect(m, fifo.o, wiring.flipped(self.frame))
        beat, taken = delayed(m, i.payload, 1, "beat"), i.valid & i.ready
        m.d.sync += [
            i.ready.eq(store.has_room & fifo.has_room),
            checker.has_data.eq(taken & i.payload.has_data),
            checker.ends.eq(taken & i.payload.ends),
            self.is_receiving.eq(store.pushes & (checker.header.magic == MAGIC)),
            fifo.pushes.eq(checker.has_verdict),
        ]
        m.d.comb += [checker.data.eq(beat.data), store.data.eq(beat.data)]
        m.d.comb += store.pushes.eq(checker.has_data & ~checker.in_header)

        header, faults = self._read_header(m, checker.header)
        verdict, frame = (
            checker.verdict,
            Signal(frame_layout(link), name="classified", reset_less=True),
        )
        is_too_long = Mux(
            header.is_parity,
            at_least(verdict.last_word, link.block_words),
            at_least(verdict.last_word, link.block_words - 1),
        )
        is_marked = delayed(m, beat.is_bad | beat.user, checker.latency, "is_marked")
        is_foreign = ~verdict.is_intact | (verdict.fields.p != link.p)
        m.d.sync += assigned(
            frame,
            header,
            session=verdict.fields.session,
            # The block of a data frame takes in its trailer.
            last_word=verdict.last_word + ~header.is_parity,
            end=delayed(m, store.end, checker.latency - 1, "end"),
            is_refused=faults | is_too_long | is_marked | is_foreign,
        )
        m.d.comb += fifo.beat.eq(frame)
        return m

    def _read_header(self, m: Module, raw: data.View) -> tuple[data.View, Signal]:
        """Its fields and whether any is wrong, in time for the verdict."""
        link, is_parity = self._link, raw.k.any()
        checks = [
            raw.magic != MAGIC,
            # The sender's code may be smaller than ours, but no larger.
            raw.interleave_less_one != link.interleave - 1,
            at_least(raw.lane, link.interleave) | at_least(raw.r_less_one, link.r),
            at_least(raw.k, link.k + 1),
            is_parity & (raw.place[4:].any() | (raw.place[:4] > raw.r_less_one)),
            ~is_parity & (at_least(raw.place, link.k) | raw.r_less_one.any()),
        ]
        header = Signal(frame_layout(link), reset_less=True)
        bits = len(header.column)
        m.d.sync += assigned(
            header,
            raw,
            lane=raw.lane if link.interleave > 1 else 0,
            r=raw.r_less_one + 1,
            column=raw.k[:bits] + raw.place[:bits],
            is_parity=is_parity,
            is_last_parity=is_parity & (raw.place[:4] == raw.r_less_one),
            **dict.fromkeys(("session", "last_word", "end", "is_refused"), 0),
        )
        faults = delayed(m, delayed(m, Cat(checks), 1, "faults").any(), 1, "is_faulty")
        return delayed(m, header, 1, "header"), faults
