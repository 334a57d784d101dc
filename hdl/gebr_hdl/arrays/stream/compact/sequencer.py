"""The passes of the compact engine's solve."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.lookup import one_hot_choice
from ....common.modular import stepped_back
from ....common.registers import delayed
from ....solver.layouts import erasures_layout
from .layouts import PassKind, pass_layout


class CompactSequencer(wiring.Component):
    """Visits the erased columns from the highest down to eliminate, and back up to solve.

    Each visit starts by rotating the slots into line for its column.

    Ports:
        i: in. A job with at least one column to solve. It is taken with its last pass.
        o: out. Its passes. One that has a distance is offered ``distance_clocks`` late. Between
            jobs its route neither clears nor chains.
    """

    # A clock to read two columns from the job, and one to subtract them.
    distance_clocks = 2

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
        is_dividing = Signal(reset_less=True)

        # The solved columns are the job's top ones, so the highest tells how many there are.
        span = Cat(job.solves[l:].any() for l in range(1, code.r))
        dest = delayed(m, one_hot_choice(column, list(job.columns)), 1, "dest")
        base = delayed(m, one_hot_choice(other, list(job.columns)), 1, "base")
        m.d.comb += [
            one.distance.eq(delayed(m, stepped_back(dest, base, code.n), 1, "distance")),
            one.dest.eq(dest),
            one.span.eq(span),
            one.delays.eq(mixed),
            one.opens.eq(~other.any()),
            # A Blaum-Roth column has a zero row, from which its last division can start.
            one.is_seeded.eq(~other[0] if code.layout.has_zero_row else 1),
            one.from_slot_1.eq(has_sent & target[0]),
            one.ends.eq(~(column >> 1 & job.solves).any()),
        ]
        self._route(m, one.route, mixed, target, has_sent, is_only=column[0] & ~has_sent)

        def rotate_to(following: Value) -> None:
            m.d.sync += [column.eq(following), other.eq(column), is_dividing.eq(0)]
            m.next = "READ"

        def divide_or_send(above: Value) -> None:
            """Divide out the next column above ``above``, or send if there is none."""
            with m.If(above[0]):
                m.next = "SEND"
            with m.Else():
                m.d.sync += [other.eq(above >> 1), is_dividing.eq(1)]
                m.next = "READ"

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job.
                m.d.sync += [column.eq(1), other.eq(0), is_dividing.eq(0)]
                with m.If(self.i.valid):
                    m.d.sync += mixed.eq(span)
                    m.next = "READ"
            with m.State("READ"):
                # Waits while the two columns are read from the job.
                m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                # Waits while they are subtracted.
                with m.If(is_dividing):
                    m.next = "DIVIDE"
                with m.Else():
                    m.next = "ROTATE"
            with m.State("ROTATE"):
                # Waits for the slots to be turned to `column`.
                m.d.comb += [o.valid.eq(1), one.kind.eq(PassKind.ROTATE)]
                with m.If(o.ready):
                    with m.If(mixed[1:].any()):
                        m.next = "ELIMINATE"
                    with m.Elif(mixed[0]):
                        # The last elimination is left to the first division.
                        m.d.sync += mixed.eq(0)
                        rotate_to(column << 1)
                    with m.Else():
                        m.d.sync += target.eq(1)
                        divide_or_send(column)
            with m.State("ELIMINATE"):
                # Waits for `column` to be removed from the mixed slots.
                m.d.comb += [o.valid.eq(1), one.kind.eq(PassKind.ELIMINATE)]
                with m.If(o.ready):
                    m.d.sync += mixed.eq(mixed >> 1)
                    rotate_to(column << 1)
            with m.State("DIVIDE"):
                # Waits for the factor that `other` left in `column` to be divided out.
                m.d.comb += [o.valid.eq(1), one.kind.eq(PassKind.DIVIDE)]
                with m.If(o.ready):
                    m.d.sync += target.eq(target << 1)
                    divide_or_send(other)
            with m.State("SEND"):
                # Waits for `column` to be sent.
                m.d.comb += [o.valid.eq(1), one.kind.eq(PassKind.SEND)]
                with m.If(o.ready):
                    m.d.sync += [target.eq(0), has_sent.eq(~one.ends)]
                    with m.If(one.ends):
                        m.d.comb += self.i.ready.eq(1)
                        m.next = "IDLE"
                    with m.Else():
                        rotate_to(column >> 1)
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
