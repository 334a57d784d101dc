"""The compact engine's RAMs, and the XORs between them."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.registers import delayed
from ....common.symbol_format import SymbolFormat, index_bits
from ....common.update_ram import UpdateRam
from .layouts import route_layout, step_layout


class CompactBank(wiring.Component):
    """A RAM and a row counter for each slot. A word is written back a LUT after it is read.

    Nothing is forwarded, so two visits to a word must be three steps apart.

    Ports:
        step, route: in, in clock 0. See their layouts. The first step after a reset must rewind.
        data: in, in clock 2. What a step loads.
        word: out, in clock 3. What slot 0 would be written with.
    """

    # The addresses have a register, for the way to the RAMs.
    latency = 1 + UpdateRam.latency

    def __init__(self, code: Code, symbol: SymbolFormat) -> None:
        self._code, self._symbol = code, symbol
        super().__init__(
            {
                "step": In(step_layout(code, symbol.beats)),
                "route": In(route_layout(code)),
                "data": In(symbol.width),
                "word": Out(symbol.width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, step, route = Module(), self.step, self.route
        code, symbol = self._code, self._symbol
        bus = Signal(symbol.width, reset_less=True)
        loads = delayed(m, step.loads, self.latency - 1, "loads")
        is_zero = delayed(m, ~(step.loads | step.sums), self.latency - 1, "is_zero")
        m.d.sync += bus.eq(Mux(is_zero, 0, Mux(loads, self.data, self.word)))

        words = symbol.words(code.n)
        rams = [
            UpdateRam(symbol.width, words, revisit=UpdateRam.latency + 1) for _ in range(code.r)
        ]
        chains = delayed(m, route.chains, self.latency, "chains")
        writes = delayed(m, Mux(step.writes, route.writes, 0), 1, "writes", reset=True)
        clears = delayed(m, route.clears, 1, "clears")
        for l, ram in enumerate(rams):
            m.submodules[f"slot{l}"] = ram
            row = self._row(m, l)
            above = Mux(chains[l], rams[l + 1].word, 0) if l < len(chains) else 0
            m.d.comb += [
                ram.address.eq(delayed(m, symbol.address(row, step.beat), 1, f"address{l}")),
                ram.writes.eq(writes[l]),
                ram.clears.eq(clears[l]),
                ram.update.eq(ram.word ^ bus ^ above),
            ]
        m.d.comb += self.word.eq(rams[0].update)
        return m

    def _row(self, m: Module, l: int) -> Value:
        """Rows are stored in falling order, since a subtraction's borrow shows when it wraps."""
        n, step, bits = self._code.n, self.step, index_bits(self._code.n)
        # Adding n after the register lets the two carry chains ripple at the same time.
        difference = Signal(bits + 1, name=f"difference{l}", reset_less=True)
        row = Signal(bits, name=f"row{l}")
        m.d.comb += row.eq(difference[:bits] + Mux(difference[-1], n, 0))
        with m.If(step.rewinds):
            m.d.sync += difference.eq(0)
        with m.Elif(step.moves[l]):
            m.d.sync += difference.eq(row - step.amount)
        return row
