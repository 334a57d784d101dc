"""The arithmetic of the baseline's stream encoder. It takes the place of gebr's divider."""

from typing import Any

from amaranth.hdl import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.registers import assigned
from gebr_hdl.common.rotating_accumulator import RotatingAccumulator
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

from .arithmetic import lfsr_step
from .field import GaloisField


class LfsrParity(wiring.Component):
    """Fills in the parity columns of the arrays on ``i``, and gives them on ``o`` at once."""

    latency = 0

    def __init__(
        self, field: GaloisField, root: int, code: Code, layout: data.StructLayout, beats: int
    ) -> None:
        self._field, self._root, self._code, self._beats = field, root, code, beats
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        symbol = SymbolFormat(len(beat.data), 1)
        m.submodules.states = states = RotatingAccumulator(symbol, self._beats, [0] * self._code.r)
        m.d.comb += [
            i.ready.eq(o.ready & states.ready),
            states.step.eq(i.valid & o.ready),
            states.clears_next.eq(beat.clears_next.replicate(self._code.r)),
        ]
        feedback = Mux(beat.is_data, beat.data ^ states.words[-1], 0)
        for update, word in zip(
            states.updates,
            lfsr_step(m, self._field, self._root, feedback, states.words),
            strict=True,
        ):
            m.d.comb += update.eq(word)
        m.d.comb += o.valid.eq(i.valid & states.ready)
        m.d.comb += assigned(o.payload, beat, data=feedback ^ states.words[-1])
        return m
