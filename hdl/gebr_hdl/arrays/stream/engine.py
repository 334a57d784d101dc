"""One stripe at a time, from its surviving blocks to its erased ones."""

from typing import Any

from amaranth.hdl import Const, EnableInserter, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...common.fifo import Fifo
from ...common.registers import assigned, delayed, held, partial_ors
from ...common.symbol_format import index_bits
from ...solver.address_generator import AddressGenerator
from ...solver.bank import Bank, Storage
from ...solver.lane_bank import LaneBank
from ...solver.layouts import job_layout
from ...solver.program import Op, Program
from ...solver.rotator import Rotator
from ...solver.sequencer import Sequencer
from ...solver.slot_bank import SlotBank

STATUS_LAYOUT = data.StructLayout({"data": 8})


def bank_type(storage: Storage) -> type[Bank]:
    return LaneBank if storage.lanes else SlotBank


def block_layout(code: Code, width: int) -> data.StructLayout:
    block = {"data": width, "last": 1, "dest": index_bits(code.columns)}
    return data.StructLayout(block | {"ends": 1, "is_empty": 1})


def engine_ports(
    code: Code, beat: data.StructLayout, block: data.StructLayout
) -> dict[str, wiring.Member]:
    return {
        "i": In(stream.Signature(beat)),
        "job": In(stream.Signature(job_layout(code))),
        "o": Out(stream.Signature(block)),
        "status": Out(stream.Signature(STATUS_LAYOUT)),
    }


class DecoderEngine(wiring.Component):
    """Sums a stripe's syndromes as it arrives, then runs the program on them in place.

    Ports:
        i: a stripe's beats, from :class:`ErasureTracker`. The next waits until all is sent.
        job: from the :class:`ErasureLocator`. It waits until the last stripe's output is taken.
        o: the wanted blocks; ``ends`` marks the stripe's last beat. While it stalls, the solve
            soon waits. An engine that ``takes_turns`` marks a stripe with no blocks by one beat
            that ``is_empty``.
        status: one byte a stripe, before its blocks.

    A job is taken ``job_latency`` clocks after it is offered. The rest of the latency
    follows from the program.
    """

    job_latency = 1

    def __init__(
        self, program: Program, storage: Storage, beat_layout: data.StructLayout, takes_turns: bool
    ) -> None:
        self._program, self._storage, self._takes_turns = program, storage, takes_turns
        self.layout = block_layout(program.code, storage.symbol.width)
        super().__init__(engine_ports(program.code, beat_layout, self.layout))

    def elaborate(self, platform: Any) -> Module:
        m, i, storage = Module(), self.i, self._storage
        bank = bank_type(storage)(storage, i.payload.shape())
        sequencer = Sequencer(self._program)
        address_generator, rotator = (
            part(storage.code, storage.beats) for part in (AddressGenerator, Rotator)
        )
        m.submodules.bank = bank
        # The solve waits for each clock in which the output did, a clock later. So the FIFO holds
        # no more than the words that were on their way, and the rate is the same after any stall.
        m.submodules.fifo = fifo = Fifo(self.layout, 0, reads_ahead=True, starts_at_zero=True)
        m.d.sync += bank.pauses.eq(fifo.o.valid & ~fifo.o.ready)
        for name, part in (
            ("sequencer", sequencer),
            ("address_generator", address_generator),
            ("rotator", rotator),
        ):
            m.submodules[name] = EnableInserter(bank.ready)(part)
        wiring.connect(m, sequencer.o, address_generator.i)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        label = bank.label
        is_empty = (label.op == Op.REPORT) & label.ends & Const(self._takes_turns, 1)
        m.d.comb += [
            sequencer.i.payload.eq(self.job.payload),
            sequencer.i.valid.eq(self.job.ready),
            rotator.move.eq(address_generator.move),
            bank.command.eq(rotator.command),
            bank.beat.eq(i.payload),
            # A block RAM clears only a run of visits, which a gap in the input must not break.
            bank.beat.is_first.eq(held(m, i.payload.is_first, i.valid, "is_first")),
            bank.accumulates.eq(i.ready),
            bank.beat_valid.eq(i.valid & i.ready),
            # Synthesis shares these registers among the engines.
            bank.data.eq(delayed(m, i.payload.data, bank.data_delay, "data")),
            fifo.pushes.eq((label.op == Op.SEND) | is_empty),
            *assigned(fifo.beat, label, data=bank.word, is_empty=is_empty),
        ]
        self._report(m, bank)

        # The job comes from far away, so it is seen in one clock and taken in the next.
        has_job = Signal()
        is_done = delayed(m, label.ends, 1, "is_done", reset=True)
        m.d.sync += self.job.ready.eq(0)
        with m.FSM():
            with m.State("ACCUMULATE"):
                # Sums the syndromes until the stripe's last beat.
                m.d.comb += i.ready.eq(1)
                m.d.sync += has_job.eq(0)
                with m.If(i.valid & i.payload.ends):
                    m.next = "SOLVE"
            with m.State("SOLVE"):
                # Takes the job once the last stripe's output has left, and waits for the last pass.
                takes_job = self.job.valid & ~has_job & ~self.status.valid & ~self.o.valid
                m.d.sync += [self.job.ready.eq(takes_job), has_job.eq(has_job | takes_job)]
                with m.If(is_done):
                    m.next = "ACCUMULATE"
        return m

    def _report(self, m: Module, bank: Bank) -> None:
        """Tests and the report come before any block, so nothing here needs to stall."""
        status, op = self.status, bank.label.op
        flags = Signal(self.job.payload.status.shape(), reset_less=True)
        if self._program.checks:
            parts = delayed(m, partial_ors(bank.word), 1, "nonzero_parts")
            is_tested = delayed(m, op == Op.TEST, 1, "is_tested", reset=True)
            m.d.sync += flags[1].eq(flags[1] | is_tested & ~status.valid & parts.any())
        with m.If(self.job.ready & ~status.valid):
            m.d.sync += flags.eq(self.job.payload.status)
        m.d.sync += status.valid.eq((op == Op.REPORT) | status.valid & ~status.ready)
        m.d.comb += status.payload.data.eq(flags)
