"""The encoder's arithmetic."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...common.luts import drive_luts
from ...common.registers import assigned
from ...common.rotating_accumulator import RotatingAccumulator
from ...common.symbol_format import SymbolFormat
from ...network.graph import Xor
from ...solver.division import divided


def _divided_in_two_levels(
    m: Module, platform: Any, states: Any, word: Value, is_data: Value
) -> list[Value]:
    """The states of :func:`divided`, each two LUTs from the RAMs up to r = 4.

    In a parity column ``word`` must be zero, and the last state comes out as garbage, which the
    caller must forget.
    """
    zero, head = Const(0, len(word)), Signal(len(word))
    first, *others = states
    pins = [is_data.replicate(len(word)), others[-1] if others else zero, first, word]
    drive_luts(m, platform, Xor((3, 1)), pins, head)

    def total(part: list[Value]) -> Value:
        return reduce(xor, part, zero)

    inner = (Mux(is_data, total(others[:l]), total(others[l:-1])) for l in range(len(others)))
    return [head ^ term for term in (*inner, total(others))]


class Divider(wiring.Component):
    """Fills in the parity columns, by dividing the data by one root of the generator after another.

    State l turns by l rows a column. The sum of the states is the next parity column, and feeding
    that in as well leads on to the one after.

    Ports:
        i: arrays, as from :class:`ByteInput`, with the local parity of the data filled in.
        o: the same with the parity, at once. Layout ``punctured`` drops local parity here.
    """

    latency = 0

    def __init__(self, code: Code, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._code, self._symbol = code, symbol
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o, beat = Module(), self._code, self.i, self.o, self.i.payload
        m.submodules.states = states = RotatingAccumulator(self._symbol, code.n, range(code.r))
        m.d.comb += [
            i.ready.eq(o.ready & states.ready),
            states.step.eq(i.valid & o.ready),
        ]
        words, clears_next = states.words, beat.clears_next
        if code.layout.has_zero_row:
            # Here the longest path goes on through the pivot, which this form reaches sooner.
            quotient, updates = divided(m, words, beat.data, beat.is_data)
        else:
            updates = _divided_in_two_levels(m, platform, words, beat.data, beat.is_data)
            quotient, clears_next = states.updates[0], clears_next | ~beat.is_data << code.r - 1
        m.d.comb += states.clears_next.eq(clears_next)
        m.d.comb += map(Signal.eq, states.updates, updates)
        is_dropped = beat.is_local & Const(code.layout.omits_local_parity, 1)
        m.d.comb += o.valid.eq(i.valid & states.ready & ~is_dropped)
        m.d.comb += assigned(o.payload, beat, data=quotient ^ words[0])
        return m


class PivotRemover(wiring.Component):
    """Turns columns into Blaum-Roth's: adds the first row, the pivot, to the others, and drops it.

    Ports:
        i: columns whose pivot has the field ``is_local`` set.
        o: their other rows, at once.
    """

    latency = 0

    def __init__(self, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._symbol = symbol
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        m.submodules.pivot = pivot = RotatingAccumulator(self._symbol, rows=1)
        m.d.comb += [
            i.ready.eq(o.ready & pivot.ready),
            pivot.step.eq(i.valid & o.ready),
            pivot.keeps.eq(~beat.is_local),
            pivot.updates[0].eq(beat.data),
            o.valid.eq(i.valid & pivot.ready & ~beat.is_local),
            *assigned(o.payload, beat, data=beat.data ^ pivot.words[0]),
        ]
        return m
