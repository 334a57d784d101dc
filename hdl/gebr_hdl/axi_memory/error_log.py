"""Counts and records of the errors that reads have found."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..common.counter import Counter
from ..common.lookup import one_hot_choice
from ..common.modular import incremented
from ..common.registers import assigned, delayed
from ..common.timer import Timer
from .registers import COUNT_BITS
from .shape import MemoryShape


def _saturated(count: Value) -> Value:
    """Its top bit says that it has overflowed."""
    return count[:-1] | count[-1].replicate(COUNT_BITS)


class ErrorLog(wiring.Component):
    """It shows the chips' counts one after another, so that they share an adder and a comparator.

    Ports:
        finding: in.
        clears: in. Forgets all, and what it finds in the next two dozen clocks.
        threshold: in. A chip is bad from that count on, unless it is 0.
        count, chip: out. Each chip's count in turn, of lines that were corrected beyond doubt.
        bad_chips: out. They stay so until ``clears``.
        turns_bad: out. High for a clock for each.
        uncorrectable_count, first, last: out.
    """

    def __init__(self, shape: MemoryShape) -> None:
        chips, flags = shape.bus.chips, ("valid", "uncorrectable", "doubtful", "by_user")
        place = {"line": shape.line_number_bits, "chip": range(chips)}
        record = data.StructLayout(place | dict.fromkeys(flags, 1))
        super().__init__(
            {
                "finding": In(shape.finding),
                "clears": In(1),
                "threshold": In(COUNT_BITS),
                "count": Out(COUNT_BITS),
                "chip": Out(range(chips)),
                "bad_chips": Out(chips),
                "turns_bad": Out(1),
                "uncorrectable_count": Out(COUNT_BITS),
                "first": Out(record),
                "last": Out(record),
            }
        )

    def _record(self, m: Module, found: data.View, clears: Value) -> None:
        chip = one_hot_choice(
            found.chips, [Const(at, len(self.chip)) for at in range(len(found.chips))]
        )
        with m.If(found.corrected | found.uncorrectable):
            m.d.sync += assigned(self.last, found, valid=1, by_user=found.is_user, chip=chip)
        with m.If(~self.first.valid):
            m.d.sync += self.first.eq(self.last)
        with m.If(clears):
            m.d.sync += [self.first.eq(0), self.last.eq(0)]

    def _count_chips(self, m: Module, found: data.View, clears: Value) -> Value:
        """The counts go round a ring, past one adder. Returns a bit for the chip in ``count``.

        Until its count comes by, a chip's errors gather in a short counter.
        """
        chips = len(self.bad_chips)
        m.submodules.turn = turn = Counter(chips)
        is_due = Signal(chips, init=1)
        m.d.sync += is_due.eq(is_due.rotate_left(1))
        recents = [Signal(range(chips + 1), name=f"recent{at}") for at in range(chips)]
        for recent, is_named, is_taken in zip(recents, found.chips, is_due, strict=True):
            steps = is_named & ~found.doubtful
            m.d.sync += recent.eq(
                Mux(is_taken, steps, Mux(steps, incremented(recent, 1 << len(recent)), recent))
            )
        more = delayed(m, one_hot_choice(is_due, recents), 1, "more")
        newest = Signal(COUNT_BITS + 1, reset_less=True)
        oldest = delayed(m, newest, chips - 1, "ring")
        m.d.sync += newest.eq(Mux(clears, 0, oldest[:-1] + more | oldest[-1] << COUNT_BITS))
        m.d.sync += self.count.eq(_saturated(newest))
        m.d.comb += [turn.step.eq(1), self.chip.eq(delayed(m, turn.value, 3, "chip"))]
        return is_due.rotate_right(3)

    def elaborate(self, platform: Any) -> Module:
        m, chips = Module(), len(self.bad_chips)
        found = delayed(m, self.finding, 1, "found")
        # It lasts until no old count is left in the ring or behind it, and follows reset too.
        m.submodules.clearing = clearing = Timer(chips + 4)
        m.d.comb += [clearing.ticks.eq(1), clearing.restarts.eq(self.clears)]
        clears = ~clearing.is_due
        self._record(m, found, clears)
        failures = Signal(COUNT_BITS + 1, reset_less=True)
        with m.If(clears):
            m.d.sync += failures.eq(0)
        with m.Elif(found.uncorrectable & ~failures[-1]):
            m.d.sync += failures.eq(failures + 1)
        m.d.comb += self.uncorrectable_count.eq(_saturated(failures))
        is_shown = self._count_chips(m, found, clears)
        is_over = delayed(m, self.count >= self.threshold, 1, "is_over")
        is_over &= delayed(m, self.threshold.any(), 1, "is_on")
        is_bad = Mux(is_over & ~clears, is_shown.rotate_right(1), 0)
        m.d.sync += self.turns_bad.eq((is_bad & ~self.bad_chips).any())
        m.d.sync += self.bad_chips.eq(Mux(clears, 0, self.bad_chips | is_bad))
        return m
