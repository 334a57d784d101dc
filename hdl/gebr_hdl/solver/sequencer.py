"""Step through the program."""

from itertools import accumulate
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.lookup import lookup, one_hot_choice, picked
from ..common.modular import incremented
from ..common.registers import delayed, payload_register
from ..common.symbol_format import index_bits
from .layouts import instruction_layout, job_layout
from .program import Program

_COPIED = ("op", "source", "target", "adds", "is_seeded")


class Sequencer(wiring.Component):
    """Gives the passes that a job needs, in the program's order.

    Ports:
        i: in. A job.
        o: out. An instruction for each pass; ``ends`` marks the last. Each is offered ``latency``
            clocks after the job or the one before it was taken, so it is fetched while that runs.
    """

    # A clock in each state from SELECT to OFFER.
    latency = 5

    def __init__(self, program: Program) -> None:
        self._program, code = program, program.code
        jobs, instructions = (
            stream.Signature(job_layout(code)),
            stream.Signature(instruction_layout(code)),
        )
        super().__init__({"i": In(jobs), "o": Out(instructions)})

    def elaborate(self, platform: Any) -> Module:
        m, job, sections = Module(), self.i.payload, self._program.sections()
        starts = [0, *accumulate(len(section.passes) for section in sections)]
        index = Signal(index_bits(starts[-1]), reset_less=True)
        columns = Signal(job.columns.shape(), reset_less=True)
        pending = Signal(len(sections), reset_less=True)
        fusing_slot = Signal(self._program.code.r, reset_less=True)
        instruction = self._fetch(m, index, columns, fusing_slot)

        first = Signal(len(pending))
        m.d.comb += first.eq(Cat(bit & ~pending[:at].any() for at, bit in enumerate(pending)))
        follows = [at + 1 not in starts for at in range(starts[-1])]
        in_section = Signal(reset_less=True)
        m.d.sync += in_section.eq(lookup(index, follows))
        m.d.sync += instruction.ends.eq(~in_section & ~pending.any())
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job, and notes which sections of the program it needs.
                m.d.comb += self.i.ready.eq(1)
                needed = (
                    1 if enable == "reports" else job[enable][slot] for enable, slot, _ in sections
                )
                m.d.sync += [
                    pending.eq(Cat(needed)),
                    columns.eq(job.columns),
                    in_section.eq(0),
                    fusing_slot.eq(job.fuses),
                ]
                with m.If(self.i.valid):
                    m.next = "SELECT"
            with m.State("SELECT"):
                # Moves to the next pass of this section, or to the first of the next that is
                # needed.
                following = incremented(index, 1 << len(index))
                m.d.sync += index.eq(Mux(in_section, following, one_hot_choice(first, starts[:-1])))
                m.d.sync += pending.eq(pending & (~first | in_section.replicate(len(first))))
                m.next = "DECODE"
            with m.State("DECODE"):
                # Waits while the pass is looked up.
                m.next = "READ"
            with m.State("READ"):
                # Waits while its two erased columns are read from the job.
                m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                # Waits while they are subtracted, which gives the rotation.
                m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for the instruction to be taken.
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & instruction.ends):
                    m.next = "IDLE"
                with m.Elif(self.o.ready):
                    m.next = "SELECT"
        return m

    def _fetch(self, m: Module, index: Value, columns: Any, fusing_slot: Value) -> data.View:
        """The instruction for pass ``index``, a clock each to decode, read and subtract."""
        code, instruction = self._program.code, payload_register(m, self.o)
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
            *(instruction[name].eq(field(name)) for name in _COPIED),
            instruction.is_fused.eq(may_fuse & picked(instruction.source, list(fusing_slot))),
            instruction.dest.eq(picked(column, list(columns))),
            instruction.distance.eq(higher - instruction.dest),
        ]
        return instruction
