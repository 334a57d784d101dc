"""Put a header before each packet and each parity block."""

from typing import Any, ClassVar

from amaranth.hdl import Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.symbol_format import SymbolFormat
from ..parts.envelope import blank_envelope
from ..parts.words import WORD_BITS, beat_of, block_stream, header_word
from .frame_scheduler import plan_layout
from .trailer_inserter import frame_beat_layout, trailer_delay


class Framer(wiring.Component):
    """Makes each frame of an envelope, a header, a body and room for the trailer.

    Ports:
        plan: in. The headers of the frames to make. One is taken with its last beat.
        i: in. The bodies of data frames.
        parity: in. The bodies of parity frames.
        may_push: in. While it is low, no beat is begun.
        beat: out, a clock later. For the :class:`TrailerInserter`.
        pushes: out. ``beat`` holds one.
    """

    latency = 1
    _first_state, _after_body = "ENVELOPE", "MIX"
    _parity_marks: ClassVar = {"pointer": -1}

    def __init__(self, link: PacketLink, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._link, self._symbol = link, symbol
        super().__init__(
            {
                "plan": In(stream.Signature(plan_layout(link))),
                "i": In(stream.Signature(layout)),
                "parity": In(block_stream(symbol)),
                "may_push": In(1),
                "beat": Out(frame_beat_layout(link, symbol)),
                "pushes": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, plan, i, parity = Module(), self._link, self.plan, self.i, self.parity
        m.submodules.place = place = Counter(self._symbol.beats)
        fields = {name: plan.payload[name] for name in ("place", "k", "r_less_one")}
        header = header_word(m, link, plan.payload, **fields)
        width, first_state, after_body = self._symbol.width, self._first_state, self._after_body
        beat = Signal(self.beat.shape(), reset_less=True)
        m.d.comb += self.beat.eq(beat)
        m.d.sync += [self.pushes.eq(0), beat.place.eq(place.value), beat.last.eq(0)]
        m.d.sync += [beat.is_trailer.eq(0), beat.is_checked.eq(1)]
        with m.FSM(init=first_state):
            self._add_envelope(m, beat, place)
            with m.State("HEADER"):
                # Waits for a header, and sends it a beat at a time.
                m.d.comb += place.step.eq(plan.valid & self.may_push)
                m.d.comb += plan.ready.eq(self.may_push & place.last)
                m.d.sync += beat.data.eq(beat_of(header, place.value, width))
                m.d.sync += [self.pushes.eq(place.step), beat.is_coded.eq(0)]
                with m.If(place.wraps & plan.payload.is_parity):
                    m.next = "PARITY"
                with m.Elif(place.wraps):
                    m.next = "DATA"
            with m.State("DATA"):
                # Passes a body until it ends. Only then are the trailer's fields known.
                m.d.comb += i.ready.eq(self.may_push)
                m.d.sync += self.pushes.eq(i.valid & self.may_push & i.payload.has_data)
                m.d.sync += [beat.data.eq(i.payload.data), beat.is_coded.eq(1)]
                m.d.sync += [beat[name].eq(mark) for name, mark in self._data_marks().items()]
                with m.If(i.valid & self.may_push & i.payload.ends):
                    m.next = after_body
            with m.State("PARITY"):
                # Passes a parity block until it ends.
                m.d.comb += parity.ready.eq(self.may_push)
                m.d.sync += self.pushes.eq(parity.valid & self.may_push)
                m.d.sync += beat.data.eq(parity.payload.data)
                m.d.sync += [beat[name].eq(mark) for name, mark in self._parity_marks.items()]
                with m.If(parity.valid & self.may_push & parity.payload.last):
                    m.next = after_body
            self._add_mixing(m)
            with m.State("TRAILER"):
                # Sends a word's worth of beats, which the next block fills in.
                m.d.comb += place.step.eq(self.may_push)
                m.d.sync += [self.pushes.eq(self.may_push), beat.is_trailer.eq(1)]
                m.d.sync += [beat.last.eq(place.last), beat.is_checked.eq(0)]
                with m.If(place.wraps):
                    m.next = first_state
        return m

    def _data_marks(self) -> dict[str, Any]:
        return {"pointer": self.i.payload.pointer}

    def _add_envelope(self, m: Module, beat: data.View, place: Counter) -> None:
        with m.State("ENVELOPE"):
            # Waits for a header, and first sends an envelope with no length in it yet.
            envelope = Const(blank_envelope(self._link).as_bits(), WORD_BITS)
            m.d.comb += place.step.eq(self.plan.valid & self.may_push)
            m.d.sync += beat.data.eq(beat_of(envelope, place.value, self._symbol.width))
            m.d.sync += [self.pushes.eq(place.step), beat.is_coded.eq(0), beat.is_checked.eq(0)]
            with m.If(place.wraps):
                m.next = "HEADER"

    def _add_mixing(self, m: Module) -> None:
        m.submodules.mixing = mixing = Counter(trailer_delay(self._link))
        with m.State("MIX"):
            # Waits while the next block runs the further rounds of the frame check.
            m.d.comb += mixing.step.eq(1)
            with m.If(mixing.last):
                m.next = "TRAILER"
