"""Let in only the frames of this link."""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.ram_target import LUT_RAM_WORDS
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.word_padder import UnstalledPadder
from ..parts.words import block_stream, fields_of
from .envelope_stripper import EnvelopeStripper
from .frame_checker import FrameChecker, contents_of
from .frame_store import FrameStore
from .layouts import fetch_layout, frame_layout
from .plan import ReceiverPlan


class FrameValidator(wiring.Component):
    """Stores each frame while its frame check and its header are verified.

    Ports:
        i: in. Frames, from blocks that do not stall, so some beats still come once ``ready`` is
            low. ``user`` at the end of a frame refuses it.
        frame: out. What is known of each, ``latency`` clocks after its end.
        fetch: in. That of the :class:`FrameStore`. Every frame needs one, even if it is refused.
        o: out. The blocks that are fetched, from ``fetch_latency`` clocks later.
        is_receiving: out. A beat of what looks like one of this link's frames has just come.
        is_backlogged: out, if the ``plan`` skips. More than its ``usual_frames`` wait here.
    """

    _store_type: Any = FrameStore
    _checker_type: Any = FrameChecker
    # The beats that still come once `ready` is low, and the fewest clocks between two frames.
    _beats_on_the_way, _frame_clocks = UnstalledPadder.latency + EnvelopeStripper.latency, 2
    # The most frames that LUT RAM describes.
    _lut_words = LUT_RAM_WORDS

    def __init__(
        self, link: PacketLink, plan: ReceiverPlan, layout: data.StructLayout, symbol: SymbolFormat
    ) -> None:
        self._link, self._plan = link, plan
        self._store, self._checker = (
            self._store_type(link, plan, symbol),
            self._checker_type(link, symbol),
        )
        # The input register, the checker, and the register for the result.
        self._to_fifo = 1 + self._checker.latency + 1
        self.latency, self.fetch_latency = self._to_fifo + Fifo.latency, self._store.latency
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "frame": Out(stream.Signature(frame_layout(link, plan))),
                "fetch": In(stream.Signature(fetch_layout(link, plan))),
                "o": Out(block_stream(symbol)),
                "is_receiving": Out(1),
                "is_backlogged": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, plan, i, store = Module(), self._link, self._plan, self.i, self._store
        m.submodules.store = store
        m.submodules.checker = checker = self._checker
        # The frames that wait are described here, but for a few that the next blocks hold.
        slack = ceil((self._to_fifo + 1 + self._beats_on_the_way) / self._frame_clocks)
        words = max(1 << index_bits(slack + plan.waiting_frames * plan.overlaps), LUT_RAM_WORDS)
        m.submodules.fifo = fifo = Fifo(
            frame_layout(link, plan), slack, words, lut_words=self._lut_words
        )
        wiring.connect(m, wiring.flipped(self.fetch), store.fetch)
        wiring.connect(m, store.o, wiring.flipped(self.o))
        wiring.connect(m, fifo.o, wiring.flipped(self.frame))
        beat = delayed(m, i.payload, 1, "beat")
        is_ours = fields_of(link).is_our_header(checker.header)
        m.d.sync += [
            i.ready.eq(store.has_room & fifo.has_room),
            checker.has_data.eq(i.valid & i.payload.has_data),
            checker.ends.eq(i.valid & i.payload.ends),
            self.is_receiving.eq(store.pushes & is_ours),
            fifo.pushes.eq(checker.has_verdict),
        ]
        m.d.comb += [checker.data.eq(beat.data), store.data.eq(beat.data)]
        m.d.comb += store.pushes.eq(self._is_stored())

        if plan.skips:
            waiting = Signal(range(2 * words))
            m.d.sync += waiting.eq(waiting + fifo.pushes - (fifo.o.valid & fifo.o.ready))
            m.d.sync += self.is_backlogged.eq(at_least(waiting, plan.usual_frames + 1))

        header, faults = self._read_header(m, checker.header)
        verdict, frame = (
            checker.verdict,
            Signal(frame_layout(link, plan), name="classified", reset_less=True),
        )
        is_too_long = Mux(
            header.is_parity,
            at_least(verdict.last_word, link.block_words),
            at_least(verdict.last_word, link.block_words - 1),
        )
        is_marked = delayed(m, beat.is_bad | beat.user, checker.latency, "is_marked")
        is_foreign = ~verdict.is_intact | ~fields_of(link).is_our_trailer(verdict.fields)
        contents, is_good = contents_of(m, link, verdict)
        m.d.sync += assigned(
            frame,
            header,
            session=verdict.fields.session,
            digest=verdict.digest,
            # The block of a data frame takes in its trailer.
            last_word=verdict.last_word + ~header.is_parity,
            end=delayed(m, store.end, checker.latency - 1, "end"),
            contents=contents,
            is_good=is_good,
            is_refused=faults | is_too_long | is_marked | is_foreign,
        )
        m.d.comb += fifo.beat.eq(frame)
        return m

    def _is_stored(self) -> Any:
        return self._checker.has_data & ~self._checker.in_header

    def _read_header(self, m: Module, raw: data.View) -> tuple[data.View, Signal]:
        """Its fields and whether any is wrong, in time for the verdict."""
        link, plan, is_parity = self._link, self._plan, raw.k.any()
        checks = [
            ~fields_of(link).is_our_header(raw),
            # The sender's code may be smaller than ours, but no larger.
            raw.interleave_less_one != link.interleave - 1,
            at_least(raw.lane, link.interleave) | at_least(raw.r_less_one, link.r),
            at_least(raw.k, link.k + 1),
            is_parity & (raw.place[4:].any() | (raw.place[:4] > raw.r_less_one)),
            ~is_parity & (at_least(raw.place, link.k) | raw.r_less_one.any()),
        ]
        header = Signal(frame_layout(link, plan), reset_less=True)
        bits = len(header.column)
        m.d.sync += assigned(
            header,
            raw,
            lane=raw.lane if link.interleave > 1 else 0,
            r=raw.r_less_one + 1,
            column=raw.k[:bits] + raw.place[:bits],
            is_parity=is_parity,
            is_last_parity=is_parity & (raw.place[:4] == raw.r_less_one),
            **dict.fromkeys(
                ("session", "digest", "last_word", "end", "contents", "is_good", "is_refused"), 0
            ),
        )
        clocks = self._checker.latency - self._checker.header_latency - 1
        faults = delayed(m, delayed(m, Cat(checks), 1, "faults").any(), clocks, "is_faulty")
        return delayed(m, header, clocks, "header"), faults
