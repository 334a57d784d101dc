"""The sums of a column's row classes."""

from typing import Any

from amaranth.hdl import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ....common.accumulator import Accumulator
from ....common.registers import assigned, extended, partial_or_bits, partial_ors, payload_register
from ....common.symbol_format import SymbolFormat


class LocalParity(wiring.Component):
    """Fills in the local parity of each column, or ``tests`` it.

    Ports:
        i: whole columns, whose last ``tau`` rows have the field ``is_local`` set.
        o: the same, a clock later, with the local parity in those rows. With ``tests`` the data is
            left alone, and the added field ``odd`` is not zero in a beat whose parity is wrong.
            It takes a beat only while ``o`` is ready, unless it ``offers_early``.
    """

    latency = 1

    def __init__(
        self,
        layout: data.StructLayout,
        symbol: SymbolFormat,
        tau: int,
        *,
        tests: bool,
        offers_early: bool = False,
    ) -> None:
        self._symbol, self._tau, self._tests = symbol, tau, tests
        self._offers_early = offers_early
        self.layout = extended(layout, odd=partial_or_bits(symbol.width)) if tests else layout
        super().__init__(
            {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        m.submodules.sums = sums = Accumulator(self._symbol, self._tau)
        total = sums.word ^ beat.data
        has_room = o.ready | ~o.valid if self._offers_early else o.ready
        m.d.comb += [
            i.ready.eq(has_room & sums.ready),
            sums.step.eq(i.valid & has_room),
            sums.update.eq(total),
            sums.clears_next.eq(beat.is_local),
        ]
        if self._tests:
            changed = {"odd": Mux(beat.is_local, partial_ors(total), 0)}
        else:
            changed = {"data": Mux(beat.is_local, sums.word, beat.data)}
        outgoing = payload_register(m, o)
        with m.If(has_room):
            m.d.sync += [o.valid.eq(i.valid & sums.ready), *assigned(outgoing, beat, **changed)]
        return m
