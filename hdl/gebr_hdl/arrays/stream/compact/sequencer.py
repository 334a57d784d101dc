"""The passes of the compact engine's solve."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.lookup import one_hot_choice
from ....common.registers import delayed
from ....solver.layouts import erasures_layout
from .layouts import PassKind, pass_layout


class CompactSequencer(wiring.Component):
    """Visits the erased columns from the highest down to eliminate, and back up to solve.

    Each visit starts by rotating the slots into line for its column.

    Ports:
        i: in. A job with at least one column to solve. It is taken after its last pass.
        o: out. Its passes. Each is offered after ``gap`` idle clocks. Between
            jobs its route neither clears nor chains.
    """

    # A clock to choose a pass, one to read two columns from the job, and one to subtract them.
    gap = 3

    def __init__(self, code: Code) -> None:
        self._code = code
        jobs, passes = stream.Signature(erasures_layout(code)), stream.Signature(pass_layout(code))
        super().__init__({"i": In(jobs), "o": Out(passes)})

    def elaborate(self, platform: Any) -> Module:
        m, code, job, o, one = Module(), self._code, self.i.payload, self.o, self.o.payload
        # Two of the job's columns, one-hot. A distance runs from `other` to `column`.
        column, other = (Signal(code.r, name=name, reset_less=True) for name in ("column", "other"))
        # The low slots that still hold more than one of the columns that are not yet eliminated.
        mixed = Signal(code.r - 1)
        # One-hot: the slot that takes the next quotient. Bit 0 is slot 1.
        target = Signal(code.r - 1)
        has_sent = Signal()

        # The solved columns are the job's top ones, so the highest tells how many there are.
        span = Cat(job.solves[l:].any() for l in range(1, code.r))
        dest = delayed(m, one_hot_choice(column, list(job.columns)), 1, "dest")
        base = delayed(m, one_hot_choice(other, list(job.columns)), 1, "base")
        m.d.comb += [
            one.distance.eq(delayed(m, dest - base, 1, "distance")),
            one.dest.eq(dest),
            one.span.eq(span),
            one.delays.eq(mixed),
            one.opens.eq(~other.any()),
            # A Blaum-Roth column has a zero row, from which its last division can start.
            one.is_seeded.eq(~other[0] if code.layout.has_zero_row else 1),
            one.from_slot_1.eq(has_sent & target[0]),
        ]
        self._route(m, one.route, mixed, target, has_sent, is_only=column[0] & ~has_sent)

        kind = Signal(PassKind, reset_less=True)
        is_last = (kind == PassKind.SEND) & ~(column >> 1 & job.solves).any()
        m.d.comb += [one.kind.eq(kind), one.ends.eq(delayed(m, is_last, 1, "ends"))]

        def rotate_to(following: Value) -> None:
            m.d.sync += [column.eq(following), other.eq(column), kind.eq(PassKind.ROTATE)]

        def divide_or_send(above: Value) -> None:
            """Divide out the next column above ``above``, or send if there is none."""
            m.d.sync += kind.eq(Mux(above[0], PassKind.SEND, PassKind.DIVIDE))
            m.d.sync += other.eq(above >> 1)

        with m.If(delayed(m, o.valid & o.ready, 1, "was_taken", reset=True)):
            with m.Switch(kind):
                with m.Case(PassKind.ROTATE):
                    with m.If(mixed[1:].any()):
                        m.d.sync += kind.eq(PassKind.ELIMINATE)
                    with m.Elif(mixed[0]):
                        # The last elimination is left to the first division.
                        m.d.sync += mixed.eq(0)
                        rotate_to(column << 1)
                    with m.Else():
                        m.d.sync += target.eq(1)
                        divide_or_send(column)
                with m.Case(PassKind.ELIMINATE):
                    m.d.sync += mixed.eq(mixed >> 1)
                    rotate_to(column << 1)
                with m.Case(PassKind.DIVIDE):
                    m.d.sync += target.eq(target << 1)
                    divide_or_send(other)
                with m.Case(PassKind.SEND):
                    m.d.sync += [target.eq(0), has_sent.eq(~one.ends)]
                    rotate_to(column >> 1)

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job.
                m.d.sync += [column.eq(1), other.eq(0), kind.eq(PassKind.ROTATE)]
                with m.If(self.i.valid):
                    m.d.sync += mixed.eq(span)
                    m.next = "READ"
            with m.State("READ"):
                # Waits while the two columns are read from the job.
                m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                # Waits while they are subtracted.
                m.d.sync += o.valid.eq(1)
                m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for the pass to be taken.
                with m.If(o.ready):
                    m.d.sync += o.valid.eq(0)
                    m.next = "NEXT"
            with m.State("NEXT"):
                # Takes a clock to choose the next pass.
                with m.If(one.ends):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.next = "READ"
        return m

    def _route(
        self,
        m: Module,
        route: data.View,
        mixed: Value,
        target: Value,
        has_sent: Value,
        is_only: Value,
    ) -> None:
        """The first column is in slot 0, and its quotients are added to the others in place.

        Every later one comes down from slot 1 in its first pass. Each slot above then comes down
        by one, as its quotient is added. Slot 1's own word is kept there, since with the bus it
        makes that quotient.
        """
        moved = Mux(has_sent, target, 0)
        m.d.comb += [
            route.writes.eq(mixed | Cat(1, target)),
            route.chains.eq(mixed | Cat(target[0] & ~is_only, moved)),
            route.clears.eq(Cat(moved[0], 0, moved[1:])),
        ]
