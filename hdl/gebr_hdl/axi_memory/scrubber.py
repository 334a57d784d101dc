"""The lines that the core writes of its own accord."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.fifo import Fifo
from ..common.registers import delayed
from ..common.timer import Timer
from .shape import MemoryShape

# With a dead chip every line is corrected. Writing each back would halve the rate of reads.
_WRITE_BACK_CLOCKS = 64
# From the end of the interval until its count begins again.
_TURN_CLOCKS = 3
# By then a line that has left shows in `is_idle`.
_SETTLING_CLOCKS = 8


class Scrubber(wiring.Component):
    """Zeroes every line after reset. Then it scrubs each in turn, and any that a read corrected.

    Ports:
        stops_init: in. Ends the zeroing early.
        interval: in. The clocks from one line's turn to the next's, or 0 for none.
        finding: in. A corrected line is forgotten if a dozen wait, and is left to its turn.
        is_idle: in. Every line that has left ``o`` is in the memory.
        o: out.
        is_ready: out. The memory is initialised.
        line: out. Whose turn is next.
    """

    def __init__(self, shape: MemoryShape, interval_bits: int) -> None:
        inputs = {"stops_init": In(1), "interval": In(interval_bits), "is_idle": In(1)}
        outputs = {"is_ready": Out(1), "line": Out(shape.line_number_bits)}
        updates = {"finding": In(shape.finding), "o": Out(stream.Signature(shape.update))}
        super().__init__(inputs | updates | outputs)

    def _is_due(self, m: Module, restarts: Signal) -> Signal:
        elapsed, is_due = Signal.like(self.interval, init=_TURN_CLOCKS), Signal()
        is_on = delayed(m, self.interval.any(), 1, "is_on", reset=True)
        m.d.sync += [elapsed.eq(elapsed + 1), is_due.eq(is_on & (elapsed >= self.interval))]
        with m.If(restarts):
            m.d.sync += [elapsed.eq(elapsed.init), is_due.eq(0)]
        return is_due

    def elaborate(self, platform: Any) -> Module:
        m, o, line, found = Module(), self.o, self.line, self.finding
        m.submodules.corrected = corrected = Fifo(len(line), slack=0)
        m.submodules.pause = pause = Timer(_WRITE_BACK_CLOCKS)
        m.submodules.settling = settling = Timer(_SETTLING_CLOCKS)
        has_turn, is_stopped = Signal(), Signal()
        is_due = self._is_due(m, has_turn)
        # All bits but the lowest are ones a line before the last, which leaves a clock to see it.
        is_last = delayed(m, line[1:].all(), 1, "is_near_end", reset=True) & line[0]
        m.d.sync += is_stopped.eq(is_stopped | self.stops_init)
        m.d.comb += [
            corrected.beat.eq(found.line),
            corrected.pushes.eq(found.corrected & found.is_user & corrected.has_room),
            pause.ticks.eq(1),
            o.payload.line.eq(Mux(pause.restarts, corrected.o.payload, line)),
            o.payload.reads.eq(self.is_ready),
        ]
        with m.FSM():
            with m.State("ZERO"):
                # Waits for the last line to be taken.
                m.d.comb += o.valid.eq(1)
                with m.If(o.ready):
                    m.d.sync += line.eq(line + 1)
                    with m.If(is_last | is_stopped):
                        m.next = "SETTLE"
            with m.State("SETTLE"):
                # Waits for those writes to end, since the user's reads do not wait for any write.
                m.d.comb += [settling.ticks.eq(1), has_turn.eq(1)]
                m.d.sync += line.eq(0)
                with m.If(settling.is_due & self.is_idle):
                    m.d.sync += self.is_ready.eq(1)
                    m.next = "WAIT"
            with m.State("WAIT"):
                # Waits for a corrected line, or for the next line's turn.
                with m.If(corrected.o.valid & pause.is_due):
                    m.next = "WRITE_BACK"
                with m.Elif(is_due):
                    m.next = "SCRUB"
            with m.State("WRITE_BACK"):
                # Waits for it to be taken. It is read again, since it may have been written since.
                m.d.comb += [o.valid.eq(1), pause.restarts.eq(1), corrected.o.ready.eq(o.ready)]
                with m.If(o.ready):
                    m.next = "WAIT"
            with m.State("SCRUB"):
                # Waits for the line to be taken.
                m.d.comb += [o.valid.eq(1), has_turn.eq(1)]
                with m.If(o.ready):
                    m.d.sync += line.eq(line + 1)
                    m.next = "WAIT"
        return m
