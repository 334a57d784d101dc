"""RAMs that are visited in a fixed order, and so can be read ahead of the data."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .counter import BeatCounter, Counter
from .modular import incremented
from .ram_target import LUT_RAM_WORDS
from .registers import delayed
from .symbol_format import SymbolFormat, index_bits
from .update_ram import UpdateRam


class RotatingAccumulator(wiring.Component):
    """Columns of ``rows`` symbols in RAM, which are read and written back a beat at a time.

    Each pass over column l starts ``turns[l]`` rows further on. That rotates it, and moves no data.

    Ports:
        ready: out. Low for the first ``UpdateRam.latency`` clocks after a reset.
        words: out. The present word of each column, with no latency.
        updates: in. What is to replace each.
        step: in. Writes them, and brings on the next words, if ``ready``.
        keeps: in. The step writes nothing.
        clears_next: in, steady over a pass's last two steps. Bit l: column l reads as zeros in the
            next pass, as every column does in the first.
    """

    def __init__(self, symbol: SymbolFormat, rows: int, turns: Sequence[int] = (0,)) -> None:
        self._symbol, self._rows, self._turns = symbol, rows, turns
        super().__init__(
            {
                "ready": Out(1),
                "words": Out(symbol.width).array(len(turns)),
                "updates": In(symbol.width).array(len(turns)),
                "step": In(1),
                "keeps": In(1),
                "clears_next": In(len(turns)),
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
        m.submodules.rings = EnableInserter(moves)(self._rings())
        return m

    def _rings(self) -> Module:
        m, symbol, rows = Module(), self._symbol, self._rows
        m.submodules.ahead = ahead = BeatCounter(symbol, rows)
        m.d.comb += ahead.step.eq(1)
        # Block RAM must know a clock sooner, which a pass that long has time for.
        is_short = symbol.words(rows) <= LUT_RAM_WORDS
        cycle_ends = delayed(m, ahead.last, 1 + is_short, "cycle_ends", reset=True)
        is_blank = Signal(len(self._turns), init=-1)
        stays_blank = Signal(len(self._turns))
        m.d.comb += stays_blank.eq(Mux(cycle_ends, self.clears_next, is_blank))
        m.d.sync += is_blank.eq(stays_blank)
        for l, turn in enumerate(self._turns):
            row = Signal(index_bits(rows), name=f"ring{l}_row") if turn else ahead.row
            if turn:
                with m.If(ahead.ends_row):
                    jump = incremented(row, rows, 1 + turn)
                    m.d.sync += row.eq(Mux(ahead.last, jump, incremented(row, rows)))
            revisit = (rows - turn) * symbol.beats
            ram = UpdateRam(symbol.width, symbol.words(rows), revisit, clears_late=is_short)
            m.submodules[f"ring{l}"] = ram
            m.d.comb += [
                ram.address.eq(symbol.address(row, ahead.beat)),
                ram.writes.eq(1),
                ram.cancels.eq(self.keeps),
                ram.clears.eq(stays_blank[l]),
                ram.update.eq(self.updates[l]),
                self.words[l].eq(ram.word),
            ]
        return m
