"""RAMs that are visited in a fixed order, and so can be read ahead of the data."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .counter import Counter, Position
from .modular import incremented
from .ram import LUT_RAM_WORDS
from .registers import delayed
from .shape import Shape, index_bits
from .update_ram import UpdateRam


class Carousel(wiring.Component):
    """Rings of ``rows`` symbols, which come round a beat at a time, lap after lap.

    Ring l starts each lap ``turns[l]`` rows further on, which rotates it and moves no data.

    Ports:
        ready: out. Low for the first ``UpdateRam.latency`` clocks after a reset.
        words: out. The present word of each ring, with no latency.
        step: in. Writes ``updates`` over ``words``, and brings on the next, if ``ready``.
        keeps: in. The step writes nothing.
        forgets: in, steady over a lap's last two steps. Bit l: ring l reads as zeros for the next
            lap, as every ring does in the first.
    """

    def __init__(self, shape: Shape, rows: int, turns: Sequence[int] = (0,)) -> None:
        self._shape, self._rows, self._turns = shape, rows, turns
        rings = len(turns)
        words = {"words": Out(shape.width).array(rings), "updates": In(shape.width).array(rings)}
        super().__init__(
            {"ready": Out(1), "step": In(1), "keeps": In(1), "forgets": In(rings)} | words
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.priming = priming = Counter(UpdateRam.latency)
        with m.FSM():
            with m.State("PRIME"):
                m.d.comb += priming.step.eq(1)
                with m.If(priming.last):
                    m.next = "RUN"
            with m.State("RUN"):
                m.d.comb += self.ready.eq(1)
        moves = Signal()
        m.d.comb += moves.eq(self.step | ~self.ready)
        m.submodules.rings = EnableInserter(moves)(self._rings())
        return m

    def _rings(self) -> Module:
        m, shape, rows = Module(), self._shape, self._rows
        m.submodules.ahead = ahead = Position(shape, rows)
        m.d.comb += ahead.step.eq(1)
        # Block RAM must know a clock sooner, which a lap that long has time for.
        is_short = shape.words(rows) <= LUT_RAM_WORDS
        lap_ends = delayed(m, ahead.last, 1 + is_short, "lap_ends", reset=True)
        is_blank = Signal(len(self._turns), init=-1)
        stays_blank = Signal(len(self._turns))
        m.d.comb += stays_blank.eq(Mux(lap_ends, self.forgets, is_blank))
        m.d.sync += is_blank.eq(stays_blank)
        for l, turn in enumerate(self._turns):
            row = Signal(index_bits(rows), name=f"ring{l}_row") if turn else ahead.row
            if turn:
                with m.If(ahead.ends_row):
                    jump = incremented(row, rows, 1 + turn)
                    m.d.sync += row.eq(Mux(ahead.last, jump, incremented(row, rows)))
            revisit = (rows - turn) * shape.beats
            ram = UpdateRam(shape.width, shape.words(rows), revisit, clears_late=is_short)
            m.submodules[f"ring{l}"] = ram
            m.d.comb += [
                ram.address.eq(shape.address(row, ahead.beat)),
                ram.writes.eq(1),
                ram.cancels.eq(self.keeps),
                ram.clears.eq(stays_blank[l]),
                ram.update.eq(self.updates[l]),
                self.words[l].eq(ram.word),
            ]
        return m
