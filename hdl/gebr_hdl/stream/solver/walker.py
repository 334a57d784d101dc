"""The order in which a pass visits a block."""

from collections import Counter as Tally
from math import gcd
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...lookup import lookup
from ..parts.counter import Counter
from ..parts.modular import TABLE_BITS, incremented, subtracted_mod
from ..parts.registers import assigned
from .layouts import move_layout, order_layout
from .program import Op, Pass


def steps_of(code: Code, beats: int, one: Pass) -> Tally[Op]:
    """How many moves of each kind the walker makes for a pass."""
    if one.op is Op.DIVIDE:
        seeds = code.data_rows // 2 * one.is_seeded
        return Tally({Op.SEED: seeds * beats, Op.DIVIDE: code.n * beats, Op.TURN: 1})
    if one.op is Op.TURN:
        return Tally({Op.TURN: code.r - one.source})
    if one.op is Op.REPORT:
        return Tally({Op.REPORT: 1})
    return Tally({one.op: (code.stored_rows if one.op is Op.SEND else code.n) * beats})


class Walker(wiring.Component):
    """Makes the moves of each pass, one a clock, with one idle clock between passes.

    A sweep visits the rows in order. A division takes one beat of the symbol at a time through all
    its rows, so that the recursion needs one word of state. Stepping by the distance splits the
    rows into orbits. On each it first sums every second run of rows, which gives the seed. After
    that the sum so far is the quotient's present row, which another slot can add. The sum with the
    next row in it is what is written, so the quotient lies one step off until a last turn.

    Ports:
        i: orders.
        move: out, :func:`move_layout`. An order's first comes ``latency`` clocks after it is taken.
    """

    latency = 2

    def __init__(self, code: Code, beats: int) -> None:
        self._code, self._beats = code, beats
        orders = stream.Signature(order_layout(code))
        super().__init__({"i": In(orders), "move": Out(move_layout(code, beats))})

    def elaborate(self, platform: Any) -> Module:
        m, code, offer = Module(), self._code, self.i.payload
        m.submodules.beat = beat = Counter(self._beats)
        order = Signal(offer.shape(), reset_less=True)
        move = Signal(self.move.shape(), name="next_move")
        turns = Signal(code.r, reset_less=True)
        restarts = Signal(reset_less=True)
        # A lap is a row of a sweep, or a run of rows in a division.
        laps_left = Signal(range(code.n + 1), reset_less=True)
        is_last_lap = Signal(reset_less=True)
        dividing = Signal()
        orbit_ends = Signal()
        skip, ends_run, is_last_orbit = self._orbits(m, dividing, orbit_ends)

        def start_laps(count: Any) -> None:
            m.d.sync += [laps_left.eq(count), is_last_lap.eq(count == 1)]

        def next_lap() -> None:
            m.d.sync += [laps_left.eq(laps_left - 1), is_last_lap.eq(laps_left == 2)]

        def start_orbit(is_seeded: Value) -> None:
            m.d.sync += restarts.eq(1)
            with m.If(is_seeded):
                start_laps((code.p - 1) // 2)
                m.next = "SEED"
            with m.Else():
                start_laps(code.p)
                m.next = "DIVIDE"

        m.d.sync += [self.move.eq(move), restarts.eq(0)]
        usual = {"op": Op.NONE, "beat": beat.value, "restarts": restarts, "amount": 1}
        m.d.comb += assigned(
            move, order, **usual, **dict.fromkeys(("turns", "jumps", "last", "ends"), 0)
        )
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += [self.i.ready.eq(1), move.jumps.eq(1), move.amount.eq(0)]
                m.d.sync += order.eq(offer)
                above = [(1 << code.r) - (1 << slot) for slot in range(code.r)]
                m.d.sync += turns.eq(lookup(offer.source, above))
                with m.If(self.i.valid):
                    with m.If(offer.op == Op.TURN):
                        m.d.comb += move.amount.eq(offer.distance)
                        m.next = "TURN"
                    with m.Elif(offer.op == Op.DIVIDE):
                        m.d.comb += move.amount.eq(1)  # Blaum-Roth's zero row
                        m.d.sync += turns.eq(lookup(offer.source, [1 << l for l in range(code.r)]))
                        start_orbit(offer.is_seeded)
                    with m.Elif(offer.op == Op.REPORT):
                        m.next = "REPORT"
                    with m.Else():
                        start_laps(Mux(offer.op == Op.SEND, code.stored_rows, code.n))
                        m.next = "SWEEP"
            with m.State("TURN"):
                # Each clock leaves out the lowest slot, so the next one up turns once more.
                higher = turns & Cat(0, turns[:-1])
                m.d.comb += [move.op.eq(Op.TURN), move.turns.eq(turns), move.amount.eq(0)]
                m.d.sync += turns.eq(higher)
                with m.If(~higher.any()):
                    m.next = "IDLE"
            with m.State("SWEEP"):
                m.d.comb += [move.op.eq(order.op), move.restarts.eq(1), beat.step.eq(1)]
                with m.If(beat.last):
                    next_lap()
                    with m.If(is_last_lap):
                        m.d.comb += [move.last.eq(1), move.ends.eq(order.ends)]
                        m.next = "IDLE"
                with m.Else():
                    m.d.comb += move.amount.eq(0)
            with m.State("SEED"):
                m.d.comb += [move.op.eq(Op.SEED), dividing.eq(1)]
                m.d.comb += move.amount.eq(Mux(ends_run, skip, order.distance))
                with m.If(ends_run & is_last_lap):
                    start_laps(code.p)
                    m.next = "DIVIDE"
                with m.Elif(ends_run):
                    next_lap()
            with m.State("DIVIDE"):
                m.d.comb += [move.op.eq(Op.DIVIDE), dividing.eq(1), move.amount.eq(order.distance)]
                with m.If(ends_run & is_last_lap):
                    m.d.comb += [orbit_ends.eq(1), beat.step.eq(is_last_orbit)]
                    with m.If(is_last_orbit & beat.last):
                        m.d.comb += move.jumps.eq(1)
                        m.next = "TURN"
                    with m.Else():
                        if code.tau > 1:
                            m.d.comb += move.amount.eq(1)  # on to the next orbit
                        start_orbit(order.is_seeded)
                with m.Elif(ends_run):
                    next_lap()
            with m.State("REPORT"):
                m.d.comb += [move.op.eq(Op.REPORT), move.ends.eq(order.ends)]
                m.next = "IDLE"
        return m

    def _orbits(self, m: Module, dividing: Value, orbit_ends: Value) -> tuple[Value, Value, Value]:
        """The step from one run of a seed to the next; the end of a run; and the last orbit."""
        code, distance = self._code, self.i.payload.distance
        orbits = [min(gcd(b, code.n), code.tau) for b in range(code.n)]
        runs = [code.tau // count for count in orbits]

        def per_order(name: str, value: Value) -> Signal:
            held = Signal(len(value), name=name, reset_less=True)
            with m.If(self.i.ready):
                m.d.sync += held.eq(value)
            return held

        def is_last(name: str, counts: list[int], step: Value) -> Value:
            last = per_order(f"last_{name}", lookup(distance, [count - 1 for count in counts]))
            value = Signal(range(code.tau), name=name)
            with m.If(step):
                m.d.sync += value.eq(Mux(value == last, 0, incremented(value, code.tau)))
            return value == last

        if code.tau == 1 and code.n > 1 << TABLE_BITS:
            twice = subtracted_mod(distance, (code.n - distance)[: len(distance)], code.n)
            return per_order("skip", twice), Const(1), Const(1)
        skips = [(run + 1) * b % code.n for b, run in enumerate(runs)]
        skip = per_order("skip", lookup(distance, skips))
        if code.tau == 1:
            return skip, Const(1), Const(1)
        return skip, is_last("in_run", runs, dividing), is_last("orbit", orbits, orbit_ends)
