"""One stripe at a time, from its surviving blocks to its erased ones."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.fifo import Fifo
from ....common.registers import delayed
from ....common.symbol_format import SymbolFormat, index_bits
from ....solver.layouts import erasures_layout
from ..engine import STATUS_LAYOUT, block_layout
from .bank import CompactBank
from .sequencer import CompactSequencer
from .stepper import Stepper


class CompactEngine(wiring.Component):
    """Sums a stripe's syndromes as it arrives, and then solves them in place.

    Nothing stalls inside. A step is made only when its beat has come, or when the FIFO at the end
    will have room for its word. The input pauses before each block, while the slots are turned to
    the column that the waiting beat names.

    Ports:
        i: in. Blocks of ``rows`` rows from a :class:`StripeScanner`, and after each stripe a beat
            that ``ends`` it. A short block is padded and a long one cut, and either is bad framing.
        job: in. From the same. It is taken when its last block has been read.
        o: out. The wanted blocks; ``ends`` marks the stripe's last beat. While it stalls, the solve
            soon waits. An engine that ``takes_turns`` marks a stripe with no blocks by one beat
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
        m.submodules.stepper = stepper = Stepper(code, self._symbol.beats, self._rows)
        m.submodules.sequencer = sequencer = CompactSequencer(code)
        m.submodules.bank = bank = CompactBank(code, self._symbol)
        to_word = stepper.latency + bank.latency
        m.submodules.fifo = fifo = Fifo(self.layout, slack=to_word, starts_at_zero=True)
        wiring.connect(m, sequencer.o, stepper.i)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))

        step, one = stepper.step, sequencer.o.payload
        takes_end = Signal()
        is_cutting, wrong_length = self._take_beats(m, stepper, takes_end)
        m.d.comb += [
            sequencer.i.payload.eq(job.payload),
            stepper.block.payload.id.eq(i.payload.id),
            stepper.block.payload.is_first.eq(i.payload.is_first),
            stepper.may_send.eq(fifo.has_room),
            bank.step.eq(step),
            bank.route.eq(stepper.route),
            bank.data.eq(delayed(m, i.payload.data, to_word - 1, "data")),
            fifo.pushes.eq(delayed(m, step.sends, bank.latency, "sends", reset=True)),
            fifo.beat.data.eq(bank.word),
            fifo.beat.last.eq(delayed(m, step.last, bank.latency, "last")),
            fifo.beat.dest.eq(delayed(m, one.dest, bank.latency, "dest")),
            fifo.beat.ends.eq(delayed(m, step.last & one.ends, bank.latency, "ends")),
        ]

        with m.If(status.ready):
            m.d.sync += status.valid.eq(0)
        flags = Signal(job.payload.status.shape(), reset_less=True)
        m.d.comb += status.payload.data.eq(flags)
        with m.FSM():
            with m.State("ACCUMULATE"):
                # Sums the syndromes until the stripe ends.
                m.d.comb += stepper.block.valid.eq(i.valid & ~i.payload.ends & ~is_cutting)
                with m.If(i.valid & i.payload.ends):
                    m.d.sync += takes_end.eq(1)
                    m.next = "END"
            with m.State("END"):
                # Takes the beat that ends the stripe.
                m.d.sync += takes_end.eq(0)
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
                with m.If(sequencer.i.ready):
                    m.next = "RELEASE"
            if self._takes_turns:
                with m.State("SKIP"):
                    # Waits to say that the stripe has no block.
                    m.d.comb += [fifo.beat.ends.eq(1), fifo.beat.is_empty.eq(1)]
                    with m.If(fifo.has_room):
                        m.d.comb += fifo.pushes.eq(1)
                        m.next = "RELEASE"
            with m.State("RELEASE"):
                # Takes the job.
                m.d.comb += job.ready.eq(1)
                m.next = "ACCUMULATE"
        return m

    def _take_beats(self, m: Module, stepper: Stepper, takes_end: Signal) -> tuple[Signal, Signal]:
        """Whether the rest of a long block is being dropped, and bad framing so far."""
        i = self.i
        is_padding = Signal()
        is_cutting = Signal()
        wrong_length = Signal()
        wants_beat = stepper.loads & ~is_padding
        m.d.comb += stepper.has_beat.eq(i.valid | is_padding)
        m.d.comb += i.ready.eq(wants_beat | is_cutting | takes_end)
        ends, goes_on = i.valid & i.payload.last, i.valid & ~i.payload.last
        m.d.sync += [
            is_padding.eq((is_padding | stepper.loads & ends) & ~stepper.is_due),
            is_cutting.eq(is_cutting & ~ends | wants_beat & stepper.is_due & goes_on),
        ]
        # The padding may outlast the stripe's report, so only its first clock counts.
        with m.If(is_padding & ~delayed(m, is_padding, 1, "was_padding") | is_cutting):
            m.d.sync += wrong_length.eq(1)
        return is_cutting, wrong_length
