"""The coefficients of a decoder that has its mask in advance."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.ram import memory
from gebr_hdl.common.registers import assigned, delayed, extended
from gebr_ref import Code

from .coefficients import CoefficientEngine, Factor, Formula
from .field import GaloisField

# A longer table is smaller in a block RAM, though each block then waits two clocks for its entry.
_MOST_IN_LUT_RAM = 32


def lagrange(r: int) -> Formula:
    """The weight in each slot but the first, of the job's further column."""
    return [
        [[f for t in range(r) if t != i for f in (Factor(r, t), Factor(i, t, divides=True))]]
        for i in range(1, r)
    ]


class CoefficientInserter(wiring.Component):
    """Gives each block on ``i``, which a lister has seen, its ``coefficients`` on ``o``.

    They are put in a table, column by column, while the first blocks pass. A block whose turn has
    not come yet waits for its own to be made.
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
        filled = Signal(range(code.columns + 1))
        column = Signal.like(beat.id, reset_less=True)
        is_own = Signal(reset_less=True)
        has_own = Signal()
        is_full = Signal()
        is_known = Signal()
        is_idle = Signal()
        block_ends = i.valid & i.ready & beat.last
        m.d.sync += is_known.eq(i.valid & ~block_ends & (has_own | (beat.id < filled)))
        coefficients, passes = self._table(m, column, engine.o, is_known, is_full, block_ends)
        passes = Mux(beat.ends, is_idle & (passes | ~beat.has_data), passes)
        m.d.comb += [
            engine.i.payload.columns.eq(Cat(beat.columns, column)),
            engine.i.payload.used.eq(beat.used),
            engine.o.ready.eq(1),
            o.valid.eq(i.valid & passes),
            i.ready.eq(o.ready & passes),
            *assigned(o.payload, beat, coefficients=coefficients),
        ]
        with m.If(block_ends):
            m.d.sync += has_own.eq(0)
        with m.FSM():
            with m.State("CHOOSE"):
                # Waits for a column to work on: the waiting block's first, and then the next.
                m.d.comb += is_idle.eq(1)
                is_waiting = delayed(m, i.valid & ~i.ready & ~has_own, 1, "is_waiting") & ~is_known
                m.d.sync += [is_own.eq(is_waiting), column.eq(Mux(is_waiting, beat.id, filled))]
                with m.If(i.valid & i.ready & beat.ends):
                    m.d.sync += [filled.eq(0), is_full.eq(0), is_known.eq(0)]
                with m.Elif(i.valid & beat.is_listed & ~is_full & (is_waiting | ~beat.ends)):
                    m.next = "ASK"
            with m.State("ASK"):
                # Waits for the engine to go through the formula.
                m.d.comb += engine.i.valid.eq(1)
                with m.If(engine.i.ready):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                # Waits for its result.
                with m.If(engine.o.valid):
                    with m.If(is_own):
                        m.d.sync += has_own.eq(1)
                    with m.Else():
                        m.d.sync += [filled.eq(filled + 1), is_full.eq(filled == code.columns - 1)]
                    m.next = "SETTLE"
            with m.State("SETTLE"):
                # Waits a clock for the block to see it.
                m.next = "CHOOSE"
        return m

    def _table(
        self,
        m: Module,
        column: Value,
        results: stream.Interface,
        is_known: Value,
        is_full: Value,
        block_ends: Value,
    ) -> tuple[Value, Value]:
        """The coefficients of the block on ``i``, and whether they are there."""
        columns = self._code.columns
        m.submodules.table = table = memory(
            None, len(results.payload.as_value()), columns, lut_words=_MOST_IN_LUT_RAM
        )
        is_small = columns <= _MOST_IN_LUT_RAM
        write, read = table.write_port(), table.read_port(domain="comb" if is_small else "sync")
        m.d.comb += [write.addr.eq(column), write.data.eq(results.payload)]
        m.d.comb += [write.en.eq(results.valid), read.addr.eq(self.i.payload.id)]
        if is_small:
            return read.data, is_known | is_full
        is_read = delayed(m, is_known & ~block_ends, 1, "is_read", reset=True)
        return delayed(m, read.data, 1, "entry"), is_read
