"""The forward half of the LU solve, as an engine of its own."""

from typing import Any

from amaranth.hdl import Module, Signal, Value

from gebr_ref import Code

from .buffers import ColumnQueue
from .heads import RowSteps, address_stage, head_terms
from .parts import Counter, any_bit, delayed, picked
from .passes import chains
from .ram import Ram, Shape
from .sums import running_sum

# From a head's last word until its check is in.
CHECK_CLOCKS = 3


class Eliminator:
    """From ``start`` until ``done``, sends heads r - 1 down to 0 into ``queue``.

    They lack the terms of any syndrome that is left off the end of ``syndromes``.
    ``spare_fault`` pulses, before ``done``, when a head past the used slots is not zero.
    """

    def __init__(
        self,
        m: Module,
        platform: Any,
        code: Code,
        shape: Shape,
        syndromes: list[Ram],
        slots: list[Value],
        used: Value,
        start: Value,
        queue: ColumnQueue,
    ) -> None:
        order = [chains(head) for head in reversed(range(code.r))]
        active, running = Signal(name="eliminating"), Signal(name="summing_head")
        on_last_row = Signal()
        steps = RowSteps(m, [len(reads) for reads in order], running, on_last_row)
        row = Counter(m, code.n, running & steps.moves, "head_row")
        # The beat is counted late, where the RAMs need it. It has caught up by a column's end.
        stage = address_stage(len(syndromes))
        beat = Counter(
            m, shape.beats, delayed(m, row.wraps, stage, "rows", reset=True), "head_beat"
        )
        m.d.comb += on_last_row.eq(row.last & beat.last & steps.moves)
        ends = row.wraps & beat.last
        finishes = ends & steps.table([loop == code.r - 1 for loop in steps.loops], 0)
        m.d.comb += queue.claim.eq(active & ~running & queue.can_claim)
        m.d.sync += [
            active.eq(start | active & ~finishes),
            running.eq(queue.claim | running & ~ends),
        ]

        program = [chain for reads in order for chain in reads]
        first_row = delayed(m, row.value, 1, "head_row")
        words = head_terms(m, code, syndromes, slots, steps, program, first_row, beat.value)
        written = stage + 2 + queue.ram.latency
        restarts = delayed(m, steps.moves | ~running, written - 1, "restarts_head")
        head = running_sum(m, platform, words, restarts, "head")

        # The place is counted a clock ahead of the head.
        nears = delayed(m, running & steps.moves, written - 1, "head_nears", reset=True)
        place = Counter(m, code.n, nears, "written_row")
        place_beat = Counter(m, shape.beats, place.wraps, "written_beat")
        row_address = queue.row(queue.slot(place_beat.wraps, "written"), place.value)
        writes = delayed(m, nears, 1, "writes_head", reset=True)
        address = delayed(m, place_beat.value, 1, "place_beat"), delayed(m, row_address, 1, "place")
        queue.ram.write(*address, head, writes)
        m.d.sync += queue.fill.eq(place_beat.wraps)

        number = Counter(m, code.r, queue.fill, "written_head")
        is_spare = ~picked(number.value, list(used)[::-1])
        self.spare_fault = any_bit(m, head, writes & is_spare, "spare_fault")
        self.done = delayed(m, number.wraps, CHECK_CLOCKS, "eliminated", reset=True)
