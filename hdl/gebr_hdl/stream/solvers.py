"""Two ways to turn syndromes into erased columns. ``choose_build`` picks between them."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Signal, Value

from gebr_ref import Code

from .buffers import BlockOutput, ColumnQueue
from .eliminator import Eliminator
from .heads import NO_CHAIN, RowSteps, address_stage, head_terms
from .parts import added_mod, delayed
from .passes import passes
from .ram import Ram, Shape
from .substituter import Substituter


class Progress(NamedTuple):
    """``reports`` pulses when the status is known. While ``holds``, the stripe must stay."""

    reports: Value
    holds: Value
    spare_fault: Value


@dataclass
class Solver:
    """From ``start``, the stripe is in ``syndromes``, ``slots`` and ``used``.

    ``wanted`` is ``used`` or, from a clock later, zero where the stripe has failed.
    """

    m: Module
    platform: Any
    code: Code
    shape: Shape
    syndromes: list[Ram]
    slots: list[Value]
    used: Value
    wanted: Value
    start: Value
    output: BlockOutput

    @property
    def _latency(self) -> int:
        return self.syndromes[0].latency

    def _until(self, event: Value) -> Signal:
        """High from the clock after ``start``."""
        level = Signal(name="since_start")
        self.m.d.sync += level.eq(self.start | level & ~event)
        return level

    def _substituter(self, moves: Value, stage: int, copies: bool) -> tuple[Substituter, Signal]:
        accepts = Signal()
        offered = self._until(accepts)
        back = Substituter(
            self.m,
            self.code,
            self.shape,
            offered,
            self.slots,
            self.wanted,
            self.output,
            latency=self._latency,
            moves=moves,
            address_stage=stage,
            copies=copies,
        )
        self.m.d.comb += accepts.eq(back.accepts)
        return back, offered

    def split(self, queue_slots: int, bypasses: bool) -> Progress:
        """One engine eliminates while another substitutes, with a RAM for each unknown.

        The last syndrome is in one head only. With ``bypasses`` the second engine adds it.
        """
        m, code, shape, latency = self.m, self.code, self.shape, self._latency
        heads = ColumnQueue(m, "heads", shape, code.n, queue_slots, latency)
        summed = self.syndromes[: code.r - bypasses]
        forward = Eliminator(
            m, self.platform, code, shape, summed, self.slots, self.used, self.start, heads
        )
        back, holds = self._substituter(Const(1, 1), 1, copies=True)
        walker = back.walker
        m.d.sync += heads.take.eq(back.plans & back.takes_head)
        m.d.comb += [
            back.has_head.eq(heads.can_take),
            heads.release.eq(back.ends & back.current(back.takes_head, 1, "has_head")),
        ]
        head_row = heads.row(heads.slot(heads.release, "read"), walker.row)
        wants_head = back.current(back.takes_head & back.is_used, 1, "wants_head")
        words = [heads.ram.read_or_zero(walker.beat, head_row, wants_head)]
        if bypasses:
            turn = self.slots[0]
            for t, slot in enumerate(self.slots[1:-1]):
                turn = delayed(m, added_mod(turn, slot, code.n), 1, f"last_turn{t}")
            is_first = back.current(back.next(lambda p: p.level == code.r - 2), 1, "is_first_pass")
            row = added_mod(walker.row, turn, code.n)
            words.append(self.syndromes[-1].read_or_zero(walker.beat, row, is_first & wants_head))
            holds = self._until(back.ends & is_first)
        rams = {u: Ram(m, f"unknown{u}", shape, code.n, latency=latency) for u in range(1, code.r)}
        for u, ram in rams.items():
            reads = back.next(lambda p, u=u: u in p.unknowns(code.r))  # type: ignore[misc]
            wanted = back.current(reads, 1, f"reads{u}")
            words.append(ram.read_or_zero(walker.beat, walker.row, wanted))
        result = back.add(self.platform, words, walker.row)
        for u, ram in rams.items():
            when = result.is_for(lambda p, u=u: p.slot == u, f"writes{u}")  # type: ignore[misc]
            ram.write(result.beat, result.row, result.total, when)
        return Progress(forward.done, holds, forward.spare_fault)

    def fused(self) -> Progress:
        """One engine sums each head as it divides it, with one RAM for all the unknowns."""
        m, code, shape, stage = self.m, self.code, self.shape, address_stage(self.code.r)
        program = passes(code.r)
        runs, finishes = Signal(), Signal()
        steps = RowSteps(m, [p.fused_clocks(code.r) for p in program], runs, finishes)
        back, _ = self._substituter(steps.moves, stage, copies=False)
        walker = back.walker
        m.d.comb += [runs.eq(walker.busy), finishes.eq(walker.finishes), back.has_head.eq(1)]
        reads = [pair for p in program for pair in zip_longest(p.chains(), p.unknowns(code.r))]
        chains = [chain or NO_CHAIN for chain, _ in reads]
        wanted = back.current(back.is_used, stage, "wants_head")
        words = head_terms(
            m, code, self.syndromes, self.slots, steps, chains, walker.row, walker.beat, wanted
        )
        row = delayed(m, walker.row, stage - 1, "unknown_row")
        index_bits = max(code.r - 2, 0).bit_length()
        if code.r > 1:
            ram = Ram(m, "unknowns", shape, code.n << index_bits, latency=self._latency)
            early = max(stage - 2, 0)
            choice = Cat(
                steps.table([u is not None for _, u in reads], early),
                steps.table([(u or 1) - 1 for _, u in reads], early)[:index_bits],
            )
            choice = delayed(m, choice, stage - early, "reads_unknown")
            words.append(ram.read_or_zero(walker.beat, Cat(choice[1:], row), choice[0]))
        result = back.add(self.platform, words, row)
        if code.r > 1:
            when = result.is_for(lambda p: p.slot > 0, "writes_unknown")
            ram.write(result.beat, Cat(result.unknown[:index_bits], result.row), result.total, when)

        is_last = back.current(back.next(lambda p: p.slot == 0), stage, "is_last_pass")
        holds = self._until(back.ends & is_last)
        return Progress(delayed(m, self.start, 1, "reports", reset=True), holds, Const(0, 1))
