"""Turn a mask of erased columns into a job for an engine."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ..common.counter import Counter
from ..common.lookup import at_least, picked
from ..common.registers import payload_register
from .layouts import job_layout
from .program import Program


class ErasureLocator(wiring.Component):
    """Lists a stripe's erased columns, one a clock, and decides which passes it needs.

    With ``data_only``, no parity column is wanted.

    Ports:
        i: in. A verdict from the :class:`ErasureTracker`. It is taken in the clock before the job
            is offered.
        o: out. The job, :meth:`latency_for` clocks later. Slot 0 has the highest column. A stripe
            that is bad, or has too many erasures, gets no pass but its report.
    """

    def __init__(self, program: Program, verdict: data.StructLayout, data_only: bool) -> None:
        self._program, self._data_only = program, data_only
        jobs = stream.Signature(job_layout(program.code))
        super().__init__({"i": In(stream.Signature(verdict)), "o": Out(jobs)})

    @staticmethod
    def latency_for(code: Code) -> int:
        # The scan, and a clock each in IDLE, SETTLE and DECIDE.
        return code.columns + 3

    def elaborate(self, platform: Any) -> Module:
        m, code, verdict = Module(), self._program.code, self.i.payload
        m.submodules.column = column = Counter(code.columns)
        job = payload_register(m, self.o)
        erased = Signal(code.r + 1, reset_less=True)
        wanted = Signal(code.r, reset_less=True)
        is_found = Signal()
        is_wanted = Signal(reset_less=True)
        found = Signal.like(column.value, reset_less=True)
        m.d.sync += [
            is_found.eq(column.step & picked(column.value, list(verdict.erased))),
            is_wanted.eq(column.value < verdict.k if self._data_only else 1),
            found.eq(column.value),
        ]
        with m.If(is_found):
            m.d.sync += [
                job.columns.eq(Cat(found, job.columns)),
                erased.eq(Cat(1, erased)),
                wanted.eq(Cat(is_wanted, wanted)),
            ]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a verdict, with an empty list.
                m.d.sync += [erased.eq(0), wanted.eq(0), job.columns.eq(0)]
                with m.If(self.i.valid):
                    m.next = "SCAN"
            with m.State("SCAN"):
                # Looks at one column a clock.
                m.d.comb += column.step.eq(1)
                with m.If(column.last):
                    m.next = "SETTLE"
            with m.State("SETTLE"):
                # Waits for the last column to reach the list.
                m.next = "DECIDE"
            with m.State("DECIDE"):
                # Turns the number of erasures into the passes to run.
                m.d.comb += self.i.ready.eq(1)
                self._decide(m, job, erased, wanted)
                m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for an engine to take the job.
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "IDLE"
        return m

    def _decide(self, m: Module, job: data.View, erased: Signal, wanted: Signal) -> None:
        verdict, r = self.i.payload, self._program.code.r
        slopes = Cat(at_least(verdict.r, l + 1) for l in range(r))
        is_unrecoverable = (erased & ~Cat(slopes, 0)).any()
        fails = is_unrecoverable | verdict.is_bad
        enables = self._program.enables(erased[:r], wanted, slopes)._asdict()
        m.d.sync += job.status.eq(Cat(is_unrecoverable, ~fails & verdict.odd.any(), verdict.is_bad))
        del enables["reports"]  # every job does
        m.d.sync += [job[name].eq(Mux(fails, 0, enable)) for name, enable in enables.items()]
