"""The ring of descriptors."""

from typing import Any

from amaranth.hdl import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.registers import delayed
from .registers import COUNT_BITS
from .shape import OffloadShape


class DescriptorRing(wiring.Component):
    """Takes one job at a time, so a job may read what the one before it has written.

    Ports:
        is_enabled, base, mask, submitted: in. From the registers. ``base`` counts beats.
        transfers: out. The reading of a descriptor, and the writing of its result.
        fetches: out, for a clock, as it begins a job.
        is_done: in. The job's result is known.
        reports: out. That is being written.
        is_written: in. The memory has answered every write.
        completed: out. The jobs that have ended.
        completes: out, for a clock. One more has.
        is_busy: out.
    """

    def __init__(self, shape: OffloadShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "is_enabled": In(1),
                "base": In(shape.transfer["base"].width),
                "mask": In(COUNT_BITS - 1),
                "submitted": In(COUNT_BITS),
                "transfers": Out(stream.Signature(shape.transfer)),
                "fetches": Out(1),
                "is_done": In(1),
                "reports": Out(1),
                "is_written": In(1),
                "completed": Out(COUNT_BITS),
                "completes": Out(1),
                "is_busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, shape, transfers, transfer = (
            Module(),
            self._shape,
            self.transfers,
            self.transfers.payload,
        )
        has_job = delayed(m, self.submitted != self.completed, 1, "has_job", reset=True)
        shift = shape.descriptor_bytes.bit_length() - 1 - shape.bus.size
        m.d.comb += [
            transfer.base.eq(self.base),
            transfer.offset.eq((self.completed & self.mask).shift_left(shift)),
            transfer.more.eq(Mux(self.reports, 0, shape.descriptor_beats - 1)),
            transfer.writes.eq(self.reports),
        ]
        with m.If(transfers.ready):
            m.d.sync += transfers.valid.eq(0)
        m.d.sync += [self.fetches.eq(0), self.completes.eq(0)]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job.
                with m.If(self.is_enabled & has_job):
                    m.d.sync += [transfers.valid.eq(1), self.fetches.eq(1), self.is_busy.eq(1)]
                    m.next = "RUN"
            with m.State("RUN"):
                # Waits while it is read, parsed and done.
                with m.If(self.is_done):
                    m.d.sync += [transfers.valid.eq(1), self.reports.eq(1)]
                    m.next = "REPORT"
            with m.State("REPORT"):
                # Waits for the result to be in the memory.
                with m.If(~transfers.valid & self.is_written):
                    m.d.sync += [self.completed.eq(self.completed + 1), self.completes.eq(1)]
                    m.d.sync += [self.reports.eq(0), self.is_busy.eq(0)]
                    m.next = "COMPARE"
            with m.State("COMPARE"):
                # Takes a clock to see whether another job waits.
                m.next = "IDLE"
        return m
