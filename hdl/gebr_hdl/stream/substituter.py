"""The backward half of the LU solve, in time: one division after another, on one running sum."""

from functools import reduce
from operator import xor
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gebr_ref import Code

from ..lookup import lookup
from .buffers import BlockOutput, ColumnQueue
from .parts import Counter, delayed, picked
from .ram import Ram, Shape
from .walker import Walk, Walker, walk_lookup

# Idle clocks until what one pass wrote last can be read by the next.
DRAIN_CLOCKS = 3
PLAN_CLOCKS = 4


class Pass(NamedTuple):
    """Divide unknown ``slot`` by 1 + x^(its column - ``level``'s column). Slot 0 only adds."""

    slot: int
    level: int

    @property
    def takes_head(self) -> bool:
        """An unknown starts as its head plus all the unknowns above it."""
        return self.slot in (0, self.level + 1)

    def reads(self, unknown: int) -> bool:
        return unknown > self.slot if self.takes_head else unknown == self.slot


def passes(r: int) -> list[Pass]:
    return [Pass(i, t) for t in reversed(range(r - 1)) for i in range(t + 1, r)] + [Pass(0, 0)]


def must_drain(r: int, shape: Shape) -> list[bool]:
    """With several beats to a symbol, a pass starts on a beat that the last one left long ago."""
    return [shape.beats == 1 and p.takes_head and p.slot < r - 1 for p in passes(r)]


class Substituter:
    """Takes a stripe's erased columns on ``accepts``, and its heads from ``heads``.

    Every stripe runs every pass. An unused slot reads zeros, and sends nothing.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        offered: Value,
        slots: list[Value],
        used: Value,
        heads: ColumnQueue,
        output: BlockOutput,
    ) -> None:
        self._m, self._program = m, passes(code.r)
        start, planned, has_stripe = Signal(name="starts_pass"), Signal(), Signal()
        self._pc = pc = Counter(m, len(self._program), start, "pass")
        self.accepts = offered & ~has_stripe
        m.d.sync += has_stripe.eq(self.accepts | has_stripe & ~pc.wraps)
        slots = [delayed(m, s, 1, f"solving{t}", ~has_stripe) for t, s in enumerate(slots)]
        used = delayed(m, used, 1, "solving_used", ~has_stripe)

        # The next pass is planned while this one runs, so that no clock is lost between them.
        slot = self._field("slot")
        column = delayed(m, picked(slot, slots), 1, "pass_column")
        other = delayed(m, picked(self._field("level"), slots), 1, "pass_other")
        difference = delayed(m, (column - other).as_unsigned(), 1, "difference")
        walk = Walk(*(delayed(m, v, 1, "next_walk") for v in walk_lookup(code, difference)))
        is_used = delayed(m, picked(slot, list(used)), 1, "pass_is_used")
        sends = delayed(m, is_used & (self._field("level") == 0), 1, "pass_sends")
        takes_head = delayed(m, self._field("takes_head"), 1, "pass_takes_head")
        divides = delayed(m, slot != 0, 1, "pass_divides")
        drains = delayed(m, lookup(pc.value, must_drain(code.r, shape)), 1, "pass_drains")
        age = Signal(PLAN_CLOCKS - 2, name="plan_age")
        m.d.sync += age.eq(Mux(has_stripe & ~start, Cat(1, age), 0))
        plans = age[-1] & ~planned & (heads.can_take | ~takes_head) & (output.can_claim | ~sends)
        m.d.sync += [planned.eq(plans | planned & ~start)]
        m.d.sync += [heads.take.eq(plans & takes_head), output.claim.eq(plans & sends)]

        walker = Walker(m, code, shape, start, walk, divides)
        drained = ~walker.busy & ~delayed(m, walker.busy, 1, "was_walking", reset=True)
        drained = delayed(m, drained, 1, "drained", reset=True) & ~walker.busy
        m.d.comb += start.eq(planned & Mux(drains, drained, ~walker.busy | walker.finishes))

        def current(value: Value, stage: int, name: str) -> Value:
            return delayed(m, delayed(m, value, 1, f"now_{name}", start), stage, name)

        ends = delayed(m, walker.finishes, 1, "pass_ends", reset=True)
        m.d.comb += heads.release.eq(ends & current(takes_head, 1, "has_head"))
        # Stage 1 gives the address, stage 2 holds it, and the words arrive in stage 4.
        head_row = heads.row(heads.slot(heads.release, "read"), walker.row)
        wants_head = current(takes_head & is_used, 1, "wants_head")
        words = [heads.ram.read_or_zero(walker.beat, head_row, wants_head)]
        total = Signal(shape.width, name="running_sum", reset_less=True)
        writes = delayed(m, walker.writes, 3, "sum_writes", reset=True)
        beat = delayed(m, walker.beat, 4, "sum_beat")
        row4 = delayed(m, walker.row, 3, "sum_row")
        row = delayed(m, row4, 1, "sum_row_3")
        target = current(slot, 4, "target")
        for unknown in range(1, code.r):
            ram = Ram(m, f"unknown{unknown}", shape, code.n)
            reads = lookup(pc.value, [p.reads(unknown) for p in self._program])
            words.append(
                ram.read_or_zero(walker.beat, walker.row, current(reads, 1, f"reads{unknown}"))
            )
            when = delayed(m, writes & (target == unknown), 1, f"writes{unknown}", reset=True)
            ram.write(beat, row, total, when)
        restarts = delayed(m, walker.restarts, 3, "restarts")
        m.d.sync += total.eq(reduce(xor, words, Mux(restarts, 0, total)))

        is_sent = current(sends, 4, "is_sent")
        m.d.comb += output.fill.eq(delayed(m, ends, 3, "sum_ends", reset=True) & is_sent)
        m.d.comb += output.tag.eq(current(column, 4, "sent_column"))
        place = delayed(m, output.row(output.slot(output.fill, "written"), row4), 1, "sent_row")
        output.ram.write(beat, place, total, delayed(m, writes & is_sent, 1, "sends", reset=True))

    def _field(self, name: str) -> Value:
        return lookup(self._pc.value, [int(getattr(p, name)) for p in self._program])
