"""The engine's blocks, and each job's result, on their way to the memory."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..axi.splitter import length_bits
from ..common.registers import delayed, partial_ors
from ..common.stages import WideSkidBuffer
from .descriptor import WORD_BITS, WORD_BYTES
from .shape import OffloadShape


class BlockWriter(wiring.Component):
    """A block leaves in the bursts of ``lengths``, or is dropped.

    Ports:
        i: in. From the engine.
        lengths: in. Each burst's beats, less one.
        expects: in. More lengths may come.
        drops: in. Drops the next block.
        result, reports: in. While ``reports`` is high, a burst is that word alone.
        w, b: the memory's channels.
        has_passed: out, for a clock. A block has ended, and with ``was_last`` the stripe.
        is_nonzero: out, for a clock. So was a beat that was dropped.
        fails: out, for a clock. The memory has refused a burst.
        is_idle: out. Every burst is answered, and the two flags above have shown all.
    """

    def __init__(self, shape: OffloadShape, layout: data.StructLayout) -> None:
        self._shape = shape
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "lengths": In(stream.Signature(length_bits(shape.bus))),
                "expects": In(1),
                "drops": In(1),
                "result": In(shape.result),
                "reports": In(1),
                "w": shape.bus.member("w"),
                "b": shape.bus.member("b"),
                "has_passed": Out(1),
                "was_last": Out(1),
                "is_nonzero": Out(1),
                "fails": Out(1),
                "is_idle": Out(1),
            }
        )

    def _is_answered(self, m: Module) -> Value:
        shape, b = self._shape, self.b
        most = shape.code.r * ((shape.block_beats >> length_bits(shape.bus)) + 2)
        unanswered = Signal(range(most + 1))
        asked = delayed(m, self.lengths.valid & self.lengths.ready, 1, "asked", reset=True)
        answered = delayed(m, b.valid, 1, "answered", reset=True)
        with m.If(asked != answered):
            m.d.sync += unanswered.eq(unanswered + Mux(asked, 1, -1))
        m.d.comb += b.ready.eq(1)
        m.d.sync += self.fails.eq(b.valid & b.payload.resp[1])
        return unanswered == 0

    def elaborate(self, platform: Any) -> Module:
        m, i, w, lengths = Module(), self.i, self.w, self.lengths
        beat = data.StructLayout({"data": len(i.payload.data), "last": 1, "is_result": 1})
        m.submodules.stage = stage = WideSkidBuffer(beat)
        in_burst, is_dropping, sends_block = Signal(), Signal(), Signal()
        left, is_last = Signal.like(lengths.payload, reset_less=True), Signal(reset_less=True)
        with m.If(~in_burst):
            m.d.sync += [left.eq(lengths.payload), is_last.eq(lengths.payload == 0)]
            m.d.sync += [in_burst.eq(lengths.valid), sends_block.eq(lengths.valid & ~self.reports)]
        with m.Elif(stage.i.valid & stage.i.ready):
            m.d.sync += [left.eq(left - 1), is_last.eq(left == 1)]
            with m.If(is_last):
                m.d.sync += [in_burst.eq(0), sends_block.eq(0)]
        word, out = i.payload.data, stage.o.payload
        low = Mux(self.reports, self.result, word[:WORD_BITS])
        m.d.comb += [
            lengths.ready.eq(~in_burst),
            stage.i.valid.eq(in_burst & (i.valid | ~sends_block)),
            stage.i.payload.data.eq(Cat(low, word[WORD_BITS:])),
            stage.i.payload.last.eq(is_last),
            stage.i.payload.is_result.eq(self.reports),
            i.ready.eq(sends_block & stage.i.ready | is_dropping),
            w.valid.eq(stage.o.valid),
            stage.o.ready.eq(w.ready),
            w.payload.data.eq(out.data),
            w.payload.last.eq(out.last),
            w.payload.strb.eq(Mux(out.is_result, (1 << WORD_BYTES) - 1, -1)),
        ]
        ends_block = i.valid & i.ready & i.payload.last
        m.d.sync += is_dropping.eq(self.drops | is_dropping & ~(i.valid & i.payload.last))
        m.d.sync += [self.has_passed.eq(ends_block), self.was_last.eq(i.payload.ends)]
        was_dropped = delayed(m, i.valid & is_dropping, 1, "was_dropped", reset=True)
        m.d.sync += self.is_nonzero.eq(was_dropped & delayed(m, partial_ors(word), 1, "ors").any())
        is_active = self.expects | in_burst | is_dropping
        was_quiet = delayed(m, ~is_active & self._is_answered(m), 1, "was_quiet", reset=True)
        m.d.sync += self.is_idle.eq(was_quiet & ~is_active)
        return m
