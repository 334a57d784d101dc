"""The compact engine's RAMs, and the XORs between them."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.modular import stepped_back
from ....common.registers import delayed
from ....common.symbol_format import SymbolFormat, index_bits
from ....common.update_ram import UpdateRam
from .layouts import route_layout, step_layout


class CompactBank(wiring.Component):
    """A RAM and a row counter for each slot. A word is written back a LUT after it is read.

    Nothing is forwarded, so two visits to a word must be three steps apart.

    Ports:
        advance: in. While it is low, all but the bus holds.
        step, route: in, in clock 0. See their layouts. The first step after a reset must rewind.
        loads, sums, data: in, in clock 1. They are apart from the step, so that the bus can go on
            loading while the bank waits for a beat.
        word: out, in clock 2. What slot 0 would be written with.
    """

    latency = UpdateRam.latency

    def __init__(self, code: Code, symbol: SymbolFormat) -> None:
        self._code, self._symbol = code, symbol
        super().__init__(
            {
                "advance": In(1),
                "step": In(step_layout(code, symbol.beats)),
                "route": In(route_layout(code)),
                "loads": In(1),
                "sums": In(1),
                "data": In(symbol.width),
                "word": Out(symbol.width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, slots, step, route = Module(), Module(), self.step, self.route
        code, symbol = self._code, self._symbol
        m.submodules.slots = EnableInserter(self.advance)(slots)
        bus = Signal(symbol.width, reset_less=True)
        m.d.sync += bus.eq(Mux(self.loads | self.sums, Mux(self.loads, self.data, self.word), 0))

        words = symbol.words(code.n)
        rams = [UpdateRam(symbol.width, words, revisit=self.latency + 1) for _ in range(code.r)]
        chains = delayed(slots, route.chains, self.latency, "chains")
        for l, ram in enumerate(rams):
            slots.submodules[f"slot{l}"] = ram
            # Rows are stored in falling order, since a subtraction's borrow shows when it wraps.
            row = Signal(index_bits(code.n), name=f"row{l}", reset_less=True)
            with slots.If(step.rewinds):
                slots.d.sync += row.eq(0)
            with slots.Elif(step.moves[l]):
                slots.d.sync += row.eq(stepped_back(row, step.amount, code.n))
            above = Mux(chains[l], rams[l + 1].word, 0) if l < len(chains) else 0
            m.d.comb += [
                ram.address.eq(symbol.address(row, step.beat)),
                ram.writes.eq(step.writes & route.writes[l]),
                ram.clears.eq(route.clears[l]),
                ram.update.eq(ram.word ^ bus ^ above),
            ]
        m.d.comb += self.word.eq(rams[0].update)
        return m
