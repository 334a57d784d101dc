"""One stripe at a time, from its surviving blocks to its erased ones."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.registers import delayed
from ....common.stages import OutputRegister, SkidBuffer
from ....common.symbol_format import SymbolFormat, index_bits
from ....solver.layouts import erasures_layout
from ..engine import STATUS_LAYOUT, block_layout
from .bank import CompactBank
from .sequencer import CompactSequencer
from .stepper import Stepper


class CompactEngine(wiring.Component):
    """Sums a stripe's syndromes as it arrives, and then solves them in place.

    It reads its RAMs ahead of the input, so a beat goes straight into the bus. The price is a pause
    before each block, while the slots are turned to the column that the waiting beat names.

    Ports:
        i: in. Blocks of ``rows`` rows from a :class:`StripeScanner`, and after each stripe a beat
            that ``ends`` it. A short block is padded and a long one cut, and either is bad framing.
        job: in. From the same. It is taken when its last block has been read.
        o: out. The wanted blocks; ``ends`` marks the stripe's last beat. While it stalls, the whole
            solve does. An engine that ``takes_turns`` marks a stripe with no blocks by one beat
            that ``is_empty``.
        status: out. One byte a stripe. The next stripe's solve waits until it is taken.
    """

    def __init__(self, code: Code, symbol: SymbolFormat, rows: int, takes_turns: bool) -> None:
        self._code, self._symbol, self._rows, self._takes_turns = code, symbol, rows, takes_turns
        self.beat_layout = data.StructLayout(
            {"data": symbol.width, "id": index_bits(code.columns)}
            | {"last": 1, "is_first": 1, "ends": 1}
        )
        self.layout = block_layout(code, symbol.width)
        super().__init__(
            {
                "i": In(stream.Signature(self.beat_layout)),
                "job": In(stream.Signature(erasures_layout(code))),
                "o": Out(stream.Signature(self.layout)),
                "status": Out(stream.Signature(STATUS_LAYOUT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, i, job, status = Module(), self._code, self.i, self.job, self.status
        advance = Signal()
        stepper, sequencer = Stepper(code, self._symbol.beats, self._rows), CompactSequencer(code)
        pipeline = Module()
        pipeline.submodules.stepper, pipeline.submodules.sequencer = stepper, sequencer
        m.submodules.pipeline = EnableInserter(advance)(pipeline)
        m.submodules.bank = bank = CompactBank(code, self._symbol)
        # Several engines spread too far over the chip for one `ready` to stop them within a clock.
        output = (SkidBuffer if self._takes_turns else OutputRegister)(self.layout)
        m.submodules.output_stage = output
        wiring.connect(m, sequencer.o, stepper.i)
        wiring.connect(m, output.o, wiring.flipped(self.o))

        step, one = stepper.step, sequencer.o.payload
        loads = delayed(pipeline, step.loads, 1, "loads", reset=True)
        is_due = delayed(pipeline, step.last, 1, "is_due")
        sends = delayed(pipeline, step.sends, bank.latency, "sends", reset=True)
        is_starved, takes_beat, wrong_length = self._take_beats(m, loads, is_due)
        last = delayed(pipeline, is_due, 1, "last")
        m.d.comb += [
            advance.eq(~is_starved & (~sends | output.i.ready)),
            sequencer.i.payload.eq(job.payload),
            stepper.block.payload.id.eq(i.payload.id),
            stepper.block.payload.is_first.eq(i.payload.is_first),
            bank.advance.eq(advance),
            bank.step.eq(step),
            bank.route.eq(stepper.route),
            bank.loads.eq(loads | is_starved),
            bank.sums.eq(delayed(pipeline, step.sums, 1, "sums")),
            bank.data.eq(i.payload.data),
            i.ready.eq(takes_beat),
            output.i.valid.eq(sends),
            output.i.payload.data.eq(bank.word),
            output.i.payload.last.eq(last),
            output.i.payload.dest.eq(delayed(pipeline, one.dest, 1, "dest")),
            output.i.payload.ends.eq(last & delayed(pipeline, one.ends, bank.latency, "ends")),
        ]

        with m.If(status.ready):
            m.d.sync += status.valid.eq(0)
        flags = Signal(job.payload.status.shape(), reset_less=True)
        m.d.comb += status.payload.data.eq(flags)
        with m.FSM():
            with m.State("ACCUMULATE"):
                # Sums the syndromes until the stripe ends.
                m.d.comb += stepper.block.valid.eq(i.valid & ~i.payload.ends)
                with m.If(i.valid & i.payload.ends):
                    m.next = "END"
            with m.State("END"):
                # Takes the beat that ends the stripe.
                m.d.comb += i.ready.eq(1)
                m.next = "REPORT"
            with m.State("REPORT"):
                # Waits for the job, and for the last status to be taken.
                with m.If(job.valid & ~status.valid):
                    m.d.sync += [status.valid.eq(1), wrong_length.eq(0)]
                    m.d.sync += flags.eq(job.payload.status | Cat(0, 0, wrong_length))
                    with m.If(job.payload.solves.any() & ~wrong_length):
                        m.next = "SOLVE"
                    with m.Else():
                        m.next = "SKIP" if self._takes_turns else "RELEASE"
            with m.State("SOLVE"):
                # Waits for the last pass.
                m.d.comb += sequencer.i.valid.eq(1)
                with m.If(sequencer.i.ready & advance):
                    m.next = "RELEASE"
            if self._takes_turns:
                with m.State("SKIP"):
                    # Waits to say that the stripe has no block.
                    beat = output.i.payload
                    m.d.comb += [output.i.valid.eq(1), beat.ends.eq(1), beat.is_empty.eq(1)]
                    with m.If(output.i.ready):
                        m.next = "RELEASE"
            with m.State("RELEASE"):
                # Takes the job.
                m.d.comb += job.ready.eq(1)
                m.next = "ACCUMULATE"
        return m

    def _take_beats(self, m: Module, loads: Value, is_due: Value) -> tuple[Value, Value, Signal]:
        """Whether the bus still lacks its beat, whether one is taken, and bad framing so far.

        ``loads`` and ``is_due`` are of the step whose beat should come in this clock. The bus
        loads again in every clock until one has.
        """
        i = self.i
        is_starved = Signal()
        was_due = Signal(reset_less=True)
        is_padding = Signal()
        wrong_length = Signal()
        wants_beat = Signal()
        must_end = Signal()
        m.d.comb += [
            wants_beat.eq((loads | is_starved) & ~is_padding),
            must_end.eq(is_starved & was_due | ~is_starved & is_due),
        ]
        # A long block waits at its last place, and only the beat with tlast goes on.
        m.d.sync += is_starved.eq(wants_beat & ~(i.valid & (i.payload.last | ~must_end)))
        m.d.sync += was_due.eq(must_end)
        with m.If(wants_beat & i.valid & (i.payload.last != must_end)):
            m.d.sync += [wrong_length.eq(1), is_padding.eq(i.payload.last)]
        with m.If(must_end):
            m.d.sync += is_padding.eq(0)
        return is_starved, wants_beat, wrong_length
