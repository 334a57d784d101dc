"""The arithmetic of the baseline's stream encoders. Each takes the place of gebr's divider."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.lookup import lookup
from gebr_hdl.stream.parts.carousel import Carousel
from gebr_hdl.stream.parts.registers import assigned, delayed
from gebr_hdl.stream.parts.shape import Shape
from gebr_ref import Code

from . import field
from .arithmetic import bit_matrix, lfsr_step, products


class _Parity(wiring.Component):
    """Fills in the parity columns of the arrays on ``i``, and gives them on ``o``."""

    latency: int

    def __init__(self, code: Code, layout: data.StructLayout, beats: int) -> None:
        self._code, self._beats = code, beats
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def _states(self, m: Module, beat: data.View, valid: Value) -> Carousel:
        shape = Shape(len(beat.data), 1)
        m.submodules.states = states = Carousel(shape, self._beats, [0] * self._code.r)
        m.d.comb += [
            self.i.ready.eq(self.o.ready & states.ready),
            states.step.eq(valid & self.o.ready),
            states.forgets.eq(beat.forgets),
        ]
        return states


class LfsrParity(_Parity):
    latency = 0

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        states = self._states(m, beat, i.valid)
        feedback = Mux(beat.is_data, beat.data ^ states.words[-1], 0)
        for update, word in zip(states.updates, lfsr_step(m, feedback, states.words), strict=True):
            m.d.comb += update.eq(word)
        m.d.comb += o.valid.eq(i.valid & states.ready)
        m.d.comb += assigned(o.payload, beat, data=feedback ^ states.words[-1])
        return m


class CauchyParity(_Parity):
    """The matrices and the products each take a clock. The parity shifts out through state 0."""

    latency = 2

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o = Module(), self._code, self.i, self.o
        early = Module()
        m.submodules.products = EnableInserter(o.ready)(early)
        matrices = [
            delayed(early, bit_matrix(lookup(i.payload.dest, [*row, 0x80])), 1, f"matrix{l}")
            for l, row in enumerate(field.cauchy(code.k, code.r))
        ]
        factor = delayed(early, i.payload, 1, "factor")
        terms = [
            delayed(early, term, 1, f"product{l}")
            for l, term in enumerate(products(early, factor.data, matrices))
        ]
        beat = delayed(early, factor, 1, "beat")
        valid = delayed(early, i.valid & i.ready, self.latency, "valid", reset=True)
        states = self._states(m, beat, valid)
        for l, (update, term) in enumerate(zip(states.updates, terms, strict=True)):
            above = states.words[(l + 1) % code.r]
            m.d.comb += update.eq(Mux(beat.is_data, states.words[l] ^ term, above))
        m.d.comb += o.valid.eq(valid)
        m.d.comb += assigned(o.payload, beat, data=Mux(beat.is_data, beat.data, states.words[0]))
        return m
