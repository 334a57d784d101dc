"""The coefficients of a decoder that has its mask in advance."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.counter import Counter
from gebr_hdl.common.lookup import picked
from gebr_hdl.common.ram import memory
from gebr_hdl.common.registers import assigned, extended
from gebr_ref import Code

from .coefficients import CoefficientEngine, Factor, Formula
from .field import GaloisField


def lagrange(r: int) -> Formula:
    """The weight in each slot but the first, of the job's further column."""
    return [
        [[f for t in range(r) if t != i for f in (Factor(r, t), Factor(i, t, divides=True))]]
        for i in range(1, r)
    ]


class CoefficientInserter(wiring.Component):
    """Gives each block on ``i`` its ``coefficients`` on ``o``.

    A stripe's first block waits for its own. The others' are made while that block passes.
    """

    def __init__(self, field: GaloisField, code: Code, layout: data.StructLayout) -> None:
        self._field, self._code = field, code
        self.layout = extended(layout, coefficients=field.bits * (code.r - 1))
        ports = {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o, beat = Module(), self._code, self.i, self.o, self.i.payload
        m.submodules.engine = engine = CoefficientEngine(
            self._field, code, [lagrange(code.r)], offset=1
        )
        m.submodules.asked = asked = Counter(code.columns)
        m.submodules.answered = answered = Counter(code.columns)
        m.submodules.table = table = memory(
            self._field.bits * (code.r - 1), code.columns, lut_words=code.columns
        )
        write, read = table.write_port(), table.read_port(domain="comb")
        columns = Signal(len(beat.id) * code.r, reset_less=True)
        used = Signal(code.r, reset_less=True)
        is_own = Signal()
        has_first = Signal()
        has_all = Signal()
        passes = has_all | has_first & ~beat.last
        m.d.comb += [
            engine.i.payload.columns.eq(Cat(columns, Mux(is_own, beat.id, asked.value))),
            engine.i.payload.used.eq(used),
            engine.o.ready.eq(1),
            answered.step.eq(engine.o.valid & has_first),
            write.addr.eq(Mux(has_first, answered.value, beat.id)),
            write.data.eq(engine.o.payload),
            write.en.eq(engine.o.valid),
            read.addr.eq(beat.id),
            o.valid.eq(i.valid & passes),
            i.ready.eq(o.ready & passes),
            *assigned(o.payload, beat, coefficients=read.data),
        ]
        m.d.sync += has_first.eq(has_first | engine.o.valid)
        m.d.sync += has_all.eq(has_all | answered.wraps)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a stripe's first beat.
                m.d.sync += [used.eq(0), columns.eq(0)]
                with m.If(i.valid):
                    m.next = "SCAN"
            with m.State("SCAN"):
                # Lists the erased columns, one a clock.
                m.d.comb += asked.step.eq(1)
                with m.If(picked(asked.value, list(beat.user))):
                    m.d.sync += [columns.eq(Cat(asked.value, columns)), used.eq(Cat(1, used))]
                with m.If(asked.last):
                    m.next = "OWN"
            with m.State("OWN"):
                # Waits for the engine to start on the first block's column.
                m.d.comb += [is_own.eq(1), engine.i.valid.eq(1)]
                with m.If(engine.i.ready):
                    m.next = "OTHERS"
            with m.State("OTHERS"):
                # Waits for it to start on each column in turn.
                m.d.comb += [engine.i.valid.eq(1), asked.step.eq(engine.i.ready)]
                with m.If(asked.wraps):
                    m.next = "PASS"
            with m.State("PASS"):
                # Waits for the stripe's last beat.
                with m.If(i.valid & i.ready & beat.ends):
                    m.d.sync += [has_first.eq(0), has_all.eq(0)]
                    m.next = "IDLE"
        return m
