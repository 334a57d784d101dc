"""A job, one stripe after another."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.ram import RegisteredRam
from ..common.registers import assigned, delayed
from ..common.symbol_format import index_bits
from ..solver.layouts import erasures_layout
from .descriptor import JobStatus
from .shape import OffloadShape


class StripeRunner(wiring.Component):
    """A stripe is read, solved and written before the next begins.

    So nothing is asked for that the engine cannot take, and no FIFO is needed on either side. It
    costs twice the memory's latency a stripe, and makes the count of finished stripes exact.

    Ports:
        entry, place, stores: in. Writes the table of buffers.
        plan, starts: in. The job. It must hold until ``is_done``.
        transfers: out. The blocks to read and to write.
        tag, pushes: out. To the :class:`BlockFeeder`.
        has_room, is_reading, read_fails: in. From that.
        job: out. To the engine.
        has_block: in. The engine offers one.
        drops: out. To the :class:`BlockWriter`.
        has_passed, was_last, is_nonzero, write_fails, is_written: in. From that.
        result: out. It holds from ``is_done`` until ``starts``.
        is_done: out, for a clock.
    """

    def __init__(self, shape: OffloadShape) -> None:
        self._shape = shape
        flags = ["stores", "starts", "has_room", "is_reading", "read_fails", "has_block"]
        flags += ["has_passed", "was_last", "is_nonzero", "write_fails", "is_written"]
        super().__init__(
            {name: In(1) for name in flags}
            | {
                "entry": In(shape.entry),
                "place": In(index_bits(shape.table_words)),
                "plan": In(shape.plan),
                "transfers": Out(stream.Signature(shape.transfer)),
                "tag": Out(shape.tag),
                "pushes": Out(1),
                "job": Out(stream.Signature(erasures_layout(shape.engine_code))),
                "drops": Out(1),
                "result": Out(shape.result),
                "is_done": Out(1),
            }
        )

    def _look_up(self, m: Module, index: Signal) -> Any:
        m.submodules.table = table = RegisteredRam(self._shape.entry.size, self._shape.table_words)
        m.d.comb += [table.write_address.eq(self.place), table.write_data.eq(self.entry)]
        m.d.comb += [table.write_enable.eq(self.stores), table.read_address.eq(index)]
        return self._shape.entry(table.read_data)

    def _note_faults(self, m: Module) -> Value:
        """Whether the job may go on. No stripe can have two kinds of fault."""
        status, is_good = self.result.status, Signal(reset_less=True)
        differs = self.is_nonzero & self.plan.checks
        with m.If(self.starts):
            m.d.sync += [
                status.eq(self.plan.status),
                is_good.eq(self.plan.status == JobStatus.DONE),
            ]
        with m.Elif(self.read_fails):
            m.d.sync += [status.eq(JobStatus.READ_ERROR), is_good.eq(0)]
        with m.Elif(self.write_fails):
            m.d.sync += [status.eq(JobStatus.WRITE_ERROR), is_good.eq(0)]
        with m.Elif(differs):
            m.d.sync += [status.eq(JobStatus.MISMATCH), is_good.eq(0)]
        return is_good

    def elaborate(self, platform: Any) -> Module:
        m, shape, plan, job, transfers = Module(), self._shape, self.plan, self.job, self.transfers
        index = Signal.like(self.place, reset_less=True)
        offset = Signal.like(transfers.payload.offset, reset_less=True)
        solves = Signal.like(plan.erasures.solves, reset_less=True)
        entry, is_good, done = self._look_up(m, index), self._note_faults(m), self.result.stripes
        is_first = delayed(m, index == 0, 1, "is_first")
        closes = delayed(m, (index + 1)[: len(index)] == plan.sources, 1, "closes")
        has_work = delayed(m, (done != plan.stripes) & plan.erasures.solves.any(), 1, "has_work")
        # How long the table has been looking at `index`.
        is_looking, looked = Signal(), Signal(RegisteredRam.latency)
        m.d.sync += looked.eq(Mux(is_looking, Cat(1, looked), 0))
        writes = Signal()
        m.d.comb += [
            *assigned(self.tag, entry, id=entry.column, is_first=is_first, closes=closes),
            *assigned(
                transfers.payload, entry, offset=offset, more=shape.block_beats - 1, writes=writes
            ),
            *assigned(job.payload, plan.erasures, solves=solves),
        ]
        with m.If(job.ready):
            m.d.sync += job.valid.eq(0)
        m.d.sync += [self.is_done.eq(0), self.drops.eq(0)]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job.
                m.d.sync += offset.eq(0)
                with m.If(self.starts):
                    m.d.sync += done.eq(0)
                    m.next = "COMPARE"
            with m.State("COMPARE"):
                # Takes a clock to see whether a stripe is left.
                m.d.sync += index.eq(0)
                m.next = "CHOOSE"
            with m.State("CHOOSE"):
                # Begins a stripe, or ends the job. One that wants no block has nothing to do.
                with m.If(is_good & has_work):
                    m.next = "FIND_SOURCE"
                with m.Else():
                    m.d.sync += [self.is_done.eq(1), done.eq(Mux(is_good, plan.stripes, done))]
                    m.next = "IDLE"
            with m.State("FIND_SOURCE"):
                # Waits for the table, and for room for the block's tag.
                m.d.comb += is_looking.eq(1)
                with m.If(looked[-1] & self.has_room):
                    m.d.comb += self.pushes.eq(1)
                    m.next = "READ"
            with m.State("READ"):
                # Waits for the transfer to be taken.
                m.d.comb += transfers.valid.eq(1)
                with m.If(transfers.ready):
                    m.d.sync += index.eq(index + 1)
                    m.next = "FIND_SOURCE"
                    with m.If(closes):
                        m.next = "SUM"
            with m.State("SUM"):
                # Waits for the last beat. If any had an error, the engine solves nothing.
                m.d.sync += [index.eq(-1), solves.eq(Mux(is_good, plan.erasures.solves, 0))]
                with m.If(~self.is_reading):
                    m.d.sync += job.valid.eq(1)
                    m.next = "SETTLE"
                    with m.If(is_good):
                        m.next = "FIND_TARGET"
            with m.State("FIND_TARGET"):
                # Waits for the table, and for the block. An early AW would hold up other managers.
                m.d.comb += is_looking.eq(1)
                with m.If(looked[-1] & self.has_block & entry.writes):
                    m.next = "WRITE"
                with m.Elif(looked[-1] & self.has_block):
                    m.d.sync += self.drops.eq(1)
                    m.next = "PASS"
            with m.State("WRITE"):
                # Waits for the transfer to be taken.
                m.d.comb += [transfers.valid.eq(1), writes.eq(1)]
                with m.If(transfers.ready):
                    m.next = "PASS"
            with m.State("PASS"):
                # Waits for the block to leave the engine.
                with m.If(self.has_passed):
                    m.d.sync += index.eq(index - 1)
                    m.next = "FIND_TARGET"
                    with m.If(self.was_last):
                        m.next = "SETTLE"
            with m.State("SETTLE"):
                # Waits for the engine to be free, and for the memory's answers.
                with m.If(~job.valid & self.is_written):
                    m.next = "COUNT"
            with m.State("COUNT"):
                # Counts the stripe, if all went well.
                m.d.sync += [done.eq(done + is_good), offset.eq(offset + shape.block_beats)]
                m.next = "COMPARE"
        return m
