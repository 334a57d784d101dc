"""RAMs that are visited in a fixed order, and so can be read ahead of the data."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .counter import BeatCounter, Counter
from .ram_target import LUT_RAM_WORDS
from .registers import delayed
from .symbol_format import SymbolFormat
from .update_ram import UpdateRam


class Accumulator(wiring.Component):
    """A column of ``rows`` symbols in RAM, which is read and written back a beat at a time.

    Ports:
        ready: out. Low for the first ``UpdateRam.latency`` clocks after a reset.
        word: out. The present word, with no latency.
        update: in. What is to replace it.
        step: in. Writes that, and brings on the next word, if ``ready``.
        clears_next: in, steady over a pass's last two steps. The column reads as zeros in the next
            pass, as it does in the first.
    """

    def __init__(self, symbol: SymbolFormat, rows: int) -> None:
        self._symbol, self._rows = symbol, rows
        super().__init__(
            {
                "ready": Out(1),
                "word": Out(symbol.width),
                "update": In(symbol.width),
                "step": In(1),
                "clears_next": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.priming = priming = Counter(UpdateRam.latency)
        with m.FSM():
            with m.State("PRIME"):
                # Reads ahead until the first word has come through the RAM.
                m.d.comb += priming.step.eq(1)
                with m.If(priming.last):
                    m.next = "RUN"
            with m.State("RUN"):
                # Moves only with `step`, until the next reset.
                m.d.comb += self.ready.eq(1)
        moves = Signal()
        m.d.comb += moves.eq(self.step | ~self.ready)
        m.submodules.ring = EnableInserter(moves)(self._ring())
        return m

    def _ring(self) -> Module:
        m, symbol, rows = Module(), self._symbol, self._rows
        m.submodules.ahead = ahead = BeatCounter(symbol, rows)
        m.d.comb += ahead.step.eq(1)
        # Block RAM must know a clock sooner, which a pass that long has time for.
        is_short = symbol.words(rows) <= LUT_RAM_WORDS
        cycle_ends = delayed(m, ahead.last, 1 + is_short, "cycle_ends", reset=True)
        is_blank = Signal(init=1)
        stays_blank = Signal()
        m.d.comb += stays_blank.eq(Mux(cycle_ends, self.clears_next, is_blank))
        m.d.sync += is_blank.eq(stays_blank)
        m.submodules.ram = ram = UpdateRam(
            symbol.width, symbol.words(rows), rows * symbol.beats, clears_late=is_short
        )
        m.d.comb += [
            ram.address.eq(symbol.address(ahead.row, ahead.beat)),
            ram.writes.eq(1),
            ram.clears.eq(stays_blank),
            ram.update.eq(self.update),
            self.word.eq(ram.word),
        ]
        return m
