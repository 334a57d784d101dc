"""The backward half of the LU solve, in time: one division after another, on one running sum."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gebr_ref import Code

from ..lookup import lookup
from .buffers import BlockOutput
from .parts import Counter, delayed, picked
from .passes import Pass, must_drain, passes
from .ram import Shape
from .sums import running_sum
from .walker import Walker, stride_for, walk_lookup

PLAN_CLOCKS = 4


def drain_clocks(latency: int) -> int:
    """Idle clocks until what one pass wrote last can be read by the next."""
    return latency + 1


class Result(NamedTuple):
    """A row of an unknown. ``is_for(test)`` says when to write it, in passes that meet the test.

    ``unknown`` counts from 0, which is slot 1.
    """

    beat: Value
    row: Value
    total: Value
    is_for: Callable[[Callable[[Pass], bool], str], Value]
    unknown: Value


class Substituter:
    """Runs every pass for each stripe that it ``accepts``. An unused slot sends nothing.

    Its owner drives ``has_head``, reads RAMs at the walker's rows, and gives the words to
    :meth:`add`. With ``copies`` it keeps the erased columns; else they must hold to its last pass.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        offered: Value,
        slots: list[Value],
        used: Value,
        output: BlockOutput,
        *,
        latency: int,
        moves: Value,
        address_stage: int,
        copies: bool,
    ) -> None:
        self._m, self._program, self._output = m, passes(code.r), output
        self._latency, self._stage = latency, address_stage
        self._start = start = Signal(name="starts_pass")
        planned, has_stripe, self.has_head = Signal(), Signal(), Signal()
        self._pc = pc = Counter(m, len(self._program), start, "pass")
        self.accepts = offered & ~has_stripe
        m.d.sync += has_stripe.eq(self.accepts | has_stripe & ~pc.wraps)
        slots = [delayed(m, s, copies, f"solving{t}", ~has_stripe) for t, s in enumerate(slots)]
        used = delayed(m, used, copies, "solving_used", ~has_stripe)

        # The next pass is planned while this one runs, so that no clock is lost between them.
        slot = self.next(lambda p: p.slot)
        column = delayed(m, picked(slot, slots), 1, "pass_column")
        level = self.next(lambda p: p.level)
        other = delayed(m, picked(level, slots[: max(code.r - 1, 1)]), 1, "pass_other")
        difference = delayed(m, (column - other).as_unsigned(), 1, "difference")
        walk = walk_lookup(code, delayed(m, stride_for(code, difference), 1, "next_stride"))
        self.is_used = delayed(m, picked(slot, list(used)), 1, "pass_is_used")
        self._sends = sends = delayed(m, self.is_used & (level == 0), 1, "pass_sends")
        self.takes_head = delayed(m, self.next(lambda p: p.takes_head), 1, "pass_takes_head")
        divides = delayed(m, slot != 0, 1, "pass_divides")
        drains = delayed(m, lookup(pc.value, must_drain(code.r, shape)), 1, "pass_drains")
        age = Signal(PLAN_CLOCKS - 2, name="plan_age")
        m.d.sync += age.eq(Mux(has_stripe & ~start, Cat(1, age), 0))
        is_fed = self.has_head | ~self.takes_head
        self.plans = age[-1] & ~planned & is_fed & (output.can_claim | ~sends)
        m.d.sync += [planned.eq(self.plans | planned & ~start), output.claim.eq(self.plans & sends)]
        m.d.comb += [output.tag.eq(column), output.label.eq(output.claim)]

        self.walker = walker = Walker(m, code, shape, start, walk, divides, moves, address_stage)
        drained = ~walker.busy
        for clock in range(drain_clocks(latency) - 1):
            drained = delayed(m, drained, 1, f"drained{clock}", reset=True) & ~walker.busy
        m.d.comb += start.eq(planned & Mux(drains, drained, ~walker.busy | walker.finishes))
        self.ends = delayed(m, walker.finishes, address_stage, "pass_ends", reset=True)

    def next(self, field: Callable[[Pass], int]) -> Value:
        """A property of the pass that is being planned."""
        return lookup(self._pc.value, [int(field(p)) for p in self._program])

    def current(self, planned: Value, stage: int, name: str) -> Value:
        """What was planned for the pass that is now in ``stage``."""
        now = delayed(self._m, planned, 1, f"now_{name}", self._start)
        return delayed(self._m, now, stage, name)

    def add(self, platform: Any, words: Sequence[Value], row: Value) -> Result:
        """Sum what was read for ``row``, which is in the address stage, and send what is final."""
        m, walker, output = self._m, self.walker, self._output
        reading = 1 + self._latency
        summing = self._stage + reading
        restarts = delayed(m, walker.restarts, summing - 2, "restarts")
        total = running_sum(m, platform, words, restarts, "running_sum")
        writes = delayed(m, walker.writes, summing - 1, "sum_writes", reset=True)
        ends = delayed(m, self.ends, reading, "sum_ends", reset=True)
        late_pc = Counter(m, len(self._program), ends, "summed_pass").value
        beat = delayed(m, walker.beat, reading + 1, "sum_beat")
        row = delayed(m, row, reading, "sum_row")

        is_sent = self.current(self._sends, summing, "is_sent")
        m.d.comb += output.fill.eq(ends & is_sent)
        place = delayed(m, output.row(output.slot(output.fill, "written"), row), 1, "sent_row")
        output.ram.write(beat, place, total, delayed(m, writes & is_sent, 1, "sends", reset=True))

        def is_for(test: Callable[[Pass], bool], name: str) -> Value:
            chosen = lookup(late_pc, [test(p) for p in self._program])
            return delayed(m, writes & chosen, 1, name, reset=True)

        unknown = lookup(late_pc, [max(p.slot - 1, 0) for p in self._program])
        late_row = delayed(m, row, 1, "result_row")
        return Result(beat, late_row, total, is_for, delayed(m, unknown, 1, "result_unknown"))
