"""Read the terms of a head out of the syndromes, one chain a clock."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth.hdl import Module, Mux, Signal, Value, ValueLike

from gebr_ref import Code

from ..lookup import lookup
from .parts import added_mod, delayed, picked
from .passes import Chain
from .ram import Ram

NO_CHAIN = Chain((), range(0))


def address_stage(syndromes: int) -> int:
    """The stage in which the last syndrome's row is known."""
    return max(syndromes - 1, 1)


class RowSteps:
    """Counts the clocks of a row: ``lengths[i]`` of them in loop i. ``moves`` marks the last."""

    def __init__(self, m: Module, lengths: Sequence[int], runs: Value, loop_ends: Value) -> None:
        self._m = m
        starts = [0, *accumulate(lengths)]
        self.loops = [loop for loop, length in enumerate(lengths) for _ in range(length)]
        is_last = [at + 1 in starts for at in range(starts[-1])]
        again = [starts[loop] if is_last[at] else at + 1 for at, loop in enumerate(self.loops)]
        onward = [starts[(loop + 1) % len(lengths)] for loop in self.loops]
        index = Signal(range(max(starts[-1], 2)), name="row_step")
        self.moves = Signal(init=is_last[0], name="row_moves")
        with m.If(runs):
            m.d.sync += index.eq(Mux(loop_ends, lookup(index, onward), lookup(index, again)))
            flags = (lookup(index, [is_last[at] for at in way]) for way in (onward, again))
            m.d.sync += self.moves.eq(Mux(loop_ends, *flags))
        self._indices: list[Value] = [index]

    def table(self, values: Sequence[int], stage: int) -> Value:
        """The step's entry of ``values``, ``stage`` clocks later."""
        while len(self._indices) <= stage:
            name = f"row_step{len(self._indices)}"
            self._indices.append(delayed(self._m, self._indices[-1], 1, name))
        return lookup(self._indices[stage], values)


def head_terms(
    m: Module,
    code: Code,
    syndromes: Sequence[Ram],
    slots: list[Value],
    steps: RowSteps,
    program: Sequence[Chain],
    row: Value,
    beat: Value,
    wanted: ValueLike = 1,
) -> list[Value]:
    """``row`` is in stage 1; ``beat`` and ``wanted`` are in the address stage.

    Each syndrome's row is the one before plus a column number, one addition a clock.
    """
    last, words = address_stage(len(syndromes)), []
    for l, ram in enumerate(syndromes):
        if l:
            # A chain that stops short may take any turn: the commonest costs the least.
            turns = [c.order[l - 1] if l < c.sizes.stop else None for c in program]
            needed = [turn for turn in turns if turn is not None]
            usual = max(sorted(set(needed)), key=needed.count)
            turn = slots[usual]
            if len(set(needed)) > 1:
                choice = steps.table([usual if t is None else t for t in turns], l - 1)
                turn = delayed(m, picked(choice, slots[: max(needed) + 1]), 1, f"turn{l}")
            row = delayed(m, added_mod(row, turn, code.n), int(l < last), f"syndrome{l}_row")
        reads = steps.table([l in chain.sizes for chain in program], max(last - 2, 0))
        reads = delayed(m, reads, min(last, 2), f"reads_syndrome{l}")
        aligned = delayed(m, row, max(last - 1 - l, 0), f"aligned{l}_row")
        words.append(ram.read_or_zero(beat, aligned, reads & wanted))
    return words
