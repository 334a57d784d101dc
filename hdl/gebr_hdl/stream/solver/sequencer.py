"""Step through the program."""

from itertools import accumulate, pairwise
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...lookup import lookup, one_hot_choice, picked
from ..parts.modular import incremented
from ..parts.registers import delayed, payload_register
from ..parts.shape import index_bits
from .layouts import job_layout, order_layout
from .program import Program

_COPIED = ("op", "source", "target", "adds", "is_seeded")
_STATES = ("SELECT", "DECODE", "READ", "SUBTRACT", "OFFER")


class Sequencer(wiring.Component):
    """Gives the passes that a job needs, in the program's order.

    Ports:
        i: a job.
        o: an order for each pass; ``ends`` marks the last. Each is offered ``latency`` clocks after
            the job or the order before it was taken, so it is fetched while that one runs.
    """

    latency = len(_STATES)

    def __init__(self, program: Program) -> None:
        self._program, code = program, program.code
        jobs, orders = stream.Signature(job_layout(code)), stream.Signature(order_layout(code))
        super().__init__({"i": In(jobs), "o": Out(orders)})

    def elaborate(self, platform: Any) -> Module:
        m, job, sections = Module(), self.i.payload, self._program.sections()
        starts = [0, *accumulate(len(section.passes) for section in sections)]
        index = Signal(index_bits(starts[-1]), reset_less=True)
        columns = Signal(job.columns.shape(), reset_less=True)
        pending = Signal(len(sections), reset_less=True)
        fusing_slot = Signal(self._program.code.r, reset_less=True)
        order = self._fetch(m, index, columns, fusing_slot)

        first = Signal(len(pending))
        m.d.comb += first.eq(Cat(bit & ~pending[:at].any() for at, bit in enumerate(pending)))
        follows = [at + 1 not in starts for at in range(starts[-1])]
        in_section = Signal(reset_less=True)
        m.d.sync += in_section.eq(lookup(index, follows))
        m.d.sync += order.ends.eq(~in_section & ~pending.any())
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.i.ready.eq(1)
                needed = (1 if duty == "reports" else job[duty][slot] for duty, slot, _ in sections)
                m.d.sync += [
                    pending.eq(Cat(needed)),
                    columns.eq(job.columns),
                    in_section.eq(0),
                    fusing_slot.eq(job.fuses),
                ]
                with m.If(self.i.valid):
                    m.next = "SELECT"
            with m.State("SELECT"):
                following = incremented(index, 1 << len(index))
                m.d.sync += index.eq(Mux(in_section, following, one_hot_choice(first, starts[:-1])))
                m.d.sync += pending.eq(pending & (~first | in_section.replicate(len(first))))
                m.next = "DECODE"
            for state, following_state in pairwise(_STATES[1:]):
                with m.State(state):
                    m.next = following_state
            with m.State("OFFER"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & order.ends):
                    m.next = "IDLE"
                with m.Elif(self.o.ready):
                    m.next = "SELECT"
        return m

    def _fetch(self, m: Module, index: Value, columns: Any, fusing_slot: Value) -> data.View:
        """The order for pass ``index``, which takes a clock each to decode, read and subtract."""
        code, order = self._program.code, payload_register(m, self.o)
        passes = [one for section in self._program.sections() for one in section.passes]

        def field(name: str) -> Value:
            return lookup(index, [int(getattr(one, name)) for one in passes])

        # Slot r stands for e[-1].
        bases = [one.base % (code.r + 1) for one in passes]
        column = delayed(m, field("column"), 1, "column")
        base = delayed(m, lookup(index, bases), 1, "base")
        may_fuse = delayed(m, field("may_fuse"), 1, "may_fuse")
        higher = delayed(m, picked(base, [*columns, Const(code.n)]), 1, "higher")
        m.d.sync += [
            *(order[name].eq(field(name)) for name in _COPIED),
            order.is_fused.eq(may_fuse & picked(order.source, list(fusing_slot))),
            order.dest.eq(picked(column, list(columns))),
            order.distance.eq(higher - order.dest),
        ]
        return order
