"""The order in which a pass visits a block."""

from collections import Counter as Multiset
from math import gcd
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ..common.counter import Counter
from ..common.lookup import lookup
from ..common.modular import TABLE_BITS, incremented, subtracted_mod
from ..common.registers import assigned
from .layouts import instruction_layout, move_layout
from .program import Op, Pass


def steps_of(code: Code, beats: int, one: Pass) -> Multiset[Op]:
    """How many moves of each kind the address generator makes for a pass."""
    if one.op is Op.DIVIDE:
        seeds = code.data_rows // 2 * one.is_seeded
        return Multiset({Op.SEED: seeds * beats, Op.DIVIDE: code.n * beats, Op.TURN: 1})
    if one.op is Op.TURN:
        return Multiset({Op.TURN: code.r - one.source})
    if one.op is Op.REPORT:
        return Multiset({Op.REPORT: 1})
    return Multiset({one.op: (code.stored_rows if one.op is Op.SEND else code.n) * beats})


class AddressGenerator(wiring.Component):
    """Makes the moves of each pass, one a clock, with one idle clock between passes.

    A sweep visits the rows in order. A division takes one beat of the symbol at a time through all
    its rows, so that the recursion needs one word of state. Stepping by the distance splits the
    rows into orbits. On each it first sums every second run of rows, which gives the seed. After
    that the sum so far is the quotient's present row, which another slot can add. The sum with the
    next row in it is what is written, so the quotient lies one step off until a last turn.

    Ports:
        i: in. An instruction for each pass.
        move: out. See :func:`move_layout`. The first comes ``latency`` clocks after its instruction
            is taken.
    """

    latency = 2

    def __init__(self, code: Code, beats: int) -> None:
        self._code, self._beats = code, beats
        instructions = stream.Signature(instruction_layout(code))
        super().__init__({"i": In(instructions), "move": Out(move_layout(code, beats))})

    def elaborate(self, platform: Any) -> Module:
        m, code, offer = Module(), self._code, self.i.payload
        m.submodules.beat = beat = Counter(self._beats)
        instruction = Signal(offer.shape(), reset_less=True)
        move = Signal(self.move.shape(), name="next_move")
        turns = Signal(code.r, reset_less=True)
        restarts = Signal(reset_less=True)
        # In a sweep, a run is one row.
        runs_left = Signal(range(code.n + 1), reset_less=True)
        is_last_run = Signal(reset_less=True)
        dividing = Signal()
        orbit_ends = Signal()
        skip, ends_run, is_last_orbit = self._orbits(m, dividing, orbit_ends)

        def start_runs(count: Any) -> None:
            m.d.sync += [runs_left.eq(count), is_last_run.eq(count == 1)]

        def next_run() -> None:
            m.d.sync += [runs_left.eq(runs_left - 1), is_last_run.eq(runs_left == 2)]

        def start_orbit(is_seeded: Value) -> None:
            m.d.sync += restarts.eq(1)
            with m.If(is_seeded):
                start_runs((code.p - 1) // 2)
                m.next = "SEED"
            with m.Else():
                start_runs(code.p)
                m.next = "DIVIDE"

        m.d.sync += [self.move.eq(move), restarts.eq(0)]
        m.d.comb += assigned(
            move,
            instruction,
            op=Op.NONE,
            beat=beat.value,
            restarts=restarts,
            amount=1,
            turns=0,
            jumps=0,
            last=0,
            ends=0,
        )
        with m.FSM():
            with m.State("IDLE"):
                # Waits for an instruction, and jumps to the row at which its pass starts.
                m.d.comb += [self.i.ready.eq(1), move.jumps.eq(1), move.amount.eq(0)]
                m.d.sync += instruction.eq(offer)
                above = [(1 << code.r) - (1 << slot) for slot in range(code.r)]
                m.d.sync += turns.eq(lookup(offer.source, above))
                # Only the state heeds `valid`, which comes late.
                with m.Switch(offer.op):
                    with m.Case(Op.TURN):
                        m.d.comb += move.amount.eq(offer.distance)
                        m.next = "TURN"
                    with m.Case(Op.DIVIDE):
                        m.d.comb += move.amount.eq(1)  # Blaum-Roth's zero row
                        m.d.sync += turns.eq(lookup(offer.source, [1 << l for l in range(code.r)]))
                        start_orbit(offer.is_seeded)
                    with m.Case(Op.REPORT):
                        m.next = "REPORT"
                    with m.Default():
                        start_runs(Mux(offer.op == Op.SEND, code.stored_rows, code.n))
                        m.next = "SWEEP"
                with m.If(~self.i.valid):
                    m.next = "IDLE"
            with m.State("TURN"):
                # Each clock leaves out the lowest slot, so the next one up turns once more.
                higher = turns & Cat(0, turns[:-1])
                m.d.comb += [move.op.eq(Op.TURN), move.turns.eq(turns), move.amount.eq(0)]
                m.d.sync += turns.eq(higher)
                with m.If(~higher.any()):
                    m.next = "IDLE"
            with m.State("SWEEP"):
                # Visits every beat of every row in order, to add, test or send a slot.
                m.d.comb += [move.op.eq(instruction.op), move.restarts.eq(1), beat.step.eq(1)]
                with m.If(beat.last):
                    next_run()
                    with m.If(is_last_run):
                        m.d.comb += [move.last.eq(1), move.ends.eq(instruction.ends)]
                        m.next = "IDLE"
                with m.Else():
                    m.d.comb += move.amount.eq(0)
            with m.State("SEED"):
                # Sums every second run of the orbit. That gives the quotient's first row.
                m.d.comb += [move.op.eq(Op.SEED), dividing.eq(1)]
                m.d.comb += move.amount.eq(Mux(ends_run, skip, instruction.distance))
                with m.If(ends_run & is_last_run):
                    start_runs(code.p)
                    m.next = "DIVIDE"
                with m.Elif(ends_run):
                    next_run()
            with m.State("DIVIDE"):
                # Runs the recursion round the orbit, and then goes on to the next orbit or beat.
                m.d.comb += [
                    move.op.eq(Op.DIVIDE),
                    dividing.eq(1),
                    move.amount.eq(instruction.distance),
                ]
                with m.If(ends_run & is_last_run):
                    m.d.comb += [orbit_ends.eq(1), beat.step.eq(is_last_orbit)]
                    with m.If(is_last_orbit & beat.last):
                        m.d.comb += move.jumps.eq(1)
                        m.next = "TURN"
                    with m.Else():
                        if code.tau > 1:
                            m.d.comb += move.amount.eq(1)  # on to the next orbit
                        start_orbit(instruction.is_seeded)
                with m.Elif(ends_run):
                    next_run()
            with m.State("REPORT"):
                # Takes one clock, in which the stripe's status leaves.
                m.d.comb += [move.op.eq(Op.REPORT), move.ends.eq(instruction.ends)]
                m.next = "IDLE"
        return m

    def _orbits(self, m: Module, dividing: Value, orbit_ends: Value) -> tuple[Value, Value, Value]:
        """The step from one run of a seed to the next; the end of a run; and the last orbit."""
        code, distance = self._code, self.i.payload.distance
        orbits = [min(gcd(b, code.n), code.tau) for b in range(code.n)]
        runs = [code.tau // count for count in orbits]

        def per_instruction(name: str, value: Value) -> Signal:
            held = Signal(len(value), name=name, reset_less=True)
            with m.If(self.i.ready):
                m.d.sync += held.eq(value)
            return held

        def is_last(name: str, counts: list[int], step: Value) -> Value:
            last = per_instruction(
                f"last_{name}", lookup(distance, [count - 1 for count in counts])
            )
            value = Signal(range(code.tau), name=name)
            with m.If(step):
                m.d.sync += value.eq(Mux(value == last, 0, incremented(value, code.tau)))
            return value == last

        if code.tau == 1 and code.n > 1 << TABLE_BITS:
            twice = subtracted_mod(distance, (code.n - distance)[: len(distance)], code.n)
            return per_instruction("skip", twice), Const(1), Const(1)
        skips = [(run + 1) * b % code.n for b, run in enumerate(runs)]
        skip = per_instruction("skip", lookup(distance, skips))
        if code.tau == 1:
            return skip, Const(1), Const(1)
        return skip, is_last("in_run", runs, dividing), is_last("orbit", orbits, orbit_ends)
