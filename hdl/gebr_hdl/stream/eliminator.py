"""The forward half of the LU solve, in time.

Head t is the combination of syndromes that is free of the first t erased columns: the sum, over
every subset A of those, of syndrome |A| turned back by the sum of A's column numbers.
"""

from functools import reduce
from operator import xor
from typing import NamedTuple

from amaranth.hdl import Module, Mux, Signal, Value

from gebr_ref import Code

from ..lookup import lookup
from .buffers import ColumnQueue
from .parts import Counter, added_mod, any_bit, delayed, picked
from .ram import Ram, Shape


class Chain(NamedTuple):
    """The subsets order[:l] for each l in ``sizes``: one read from each of those syndromes."""

    order: tuple[int, ...]
    sizes: range


def chains(count: int) -> list[Chain]:
    """All subsets of range(count), in as few chains as can be (de Bruijn's construction)."""
    if count == 0:
        return [Chain((), range(1))]
    result = []
    for order, sizes in chains(count - 1):
        result.append(Chain((*order, count - 1), range(sizes.start, sizes.stop + 1)))
        if len(sizes) > 1:
            result.append(Chain((count - 1, *order[:-1]), sizes[1:]))
    return result


class _Step(NamedTuple):
    head: int
    chain: Chain
    is_first: bool
    is_last: bool
    head_start: int


def _program(r: int) -> list[_Step]:
    steps: list[_Step] = []
    for head in reversed(range(r)):
        start, reads = len(steps), chains(head)
        for at, chain in enumerate(reads):
            steps.append(_Step(head, chain, at == 0, at == len(reads) - 1, start))
    return steps


class Eliminator:
    """From ``start`` until ``done``, sends heads r - 1 down to 0 into ``queue``.

    ``spare_fault`` pulses, before ``done``, when a head past the used slots is not zero.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        syndromes: list[Ram],
        slots: list[Value],
        used: Value,
        start: Value,
        queue: ColumnQueue,
    ) -> None:
        program = _program(code.r)
        pc = Signal(range(max(len(program), 2)), name="chain")
        active, running = Signal(name="eliminating"), Signal(name="summing_head")
        is_last = lookup(pc, [step.is_last for step in program])
        beat = Counter(m, shape.beats, running & is_last, "head_beat")
        row = Counter(m, code.n, beat.wraps, "head_row")
        finishes = row.wraps & lookup(pc, [step.head == 0 for step in program])
        m.d.comb += queue.claim.eq(active & ~running & queue.can_claim)
        m.d.sync += [
            active.eq(start | active & ~finishes),
            running.eq(queue.claim | running & ~row.wraps),
        ]
        following = [(at + 1) % len(program) for at in range(len(program))]
        again = [step.head_start if step.is_last else at + 1 for at, step in enumerate(program)]
        with m.If(running):
            m.d.sync += pc.eq(Mux(beat.last & row.last, lookup(pc, following), lookup(pc, again)))

        # Each syndrome's row is the one before plus a column number, one addition a clock.
        depth = code.r
        pcs = [pc]
        for stage in range(depth):
            pcs.append(delayed(m, pcs[-1], 1, f"chain_{stage}"))
        rows = [delayed(m, row.value, 1, "head_row")]
        for l in range(code.r - 1):
            order = [(*step.chain.order[l:], 0)[0] for step in program]
            turn = delayed(m, picked(lookup(pcs[l], order), slots[:-1]), 1, f"turn{l}")
            rows.append(delayed(m, added_mod(rows[l], turn, code.n), 1, f"syndrome{l + 1}_row"))
        rows = [delayed(m, r, depth - 1 - l, f"aligned{l}_row") for l, r in enumerate(rows)]
        late_beat = delayed(m, beat.value, depth, "head_beat")

        def flag(values: list[bool], clocks: int, name: str) -> Value:
            return delayed(m, lookup(pcs[-2], values), 1 + clocks, name)

        words = [
            ram.read_or_zero(
                late_beat,
                rows[l],
                flag([l in step.chain.sizes for step in program], 0, f"reads{l}"),
            )
            for l, ram in enumerate(syndromes)
        ]
        head = Signal(shape.width, reset_less=True)
        restarts = flag([step.is_first for step in program], 3, "restarts_head")
        m.d.sync += head.eq(reduce(xor, words, Mux(restarts, 0, head)))

        writes = delayed(m, running & is_last, depth + 4, "writes_head", reset=True)
        ends = delayed(m, row.wraps, depth + 3, "head_ends", reset=True)
        place = queue.row(queue.slot(ends, "written"), delayed(m, rows[0], 3, "head_place"))
        written_beat = delayed(m, late_beat, 4, "written_beat")
        queue.ram.write(written_beat, delayed(m, place, 1, "head_address"), head, writes)
        m.d.comb += queue.fill.eq(ends)

        number = lookup(pcs[-1], [step.head for step in program])
        is_spare = delayed(m, ~picked(number, list(used)), 4, "is_spare")
        self.spare_fault = any_bit(m, head, writes & is_spare, "spare_fault")
        self.done = delayed(m, finishes, depth + 7, "eliminated", reset=True)
