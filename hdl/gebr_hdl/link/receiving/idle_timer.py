"""What happens when frames stop coming."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.symbol_format import SymbolFormat
from ...common.timer import Timer

# Longer than the gap between two frames of a busy link, with the headers of the layers below.
_GAP_WORDS = 32


def gap_clocks(symbol: SymbolFormat) -> int:
    return _GAP_WORDS * symbol.beats


class IdleTimer(wiring.Component):
    """Times the silence since the last new frame: first a short gap, and then the timeout.

    Ports:
        new_frame: in. Starts it again. A repeated frame does not, so repeats cannot hold packets
            back.
        good_frame: in. After a timeout, any good frame makes it time another.
        ticks: in. This clock counts.
        is_closed: in. Parity of the newest round has come. If not, the sender may still be filling
            that round, so ``open_timeouts`` are waited for.
        gap_elapsed: out. No more of a group's frames are on their way.
        timed_out: out. The timeout has passed as well.
        timeout_taken: in. Ends ``timed_out``.
    """

    def __init__(self, symbol: SymbolFormat, timeout: int, open_timeouts: int) -> None:
        self._open_timeouts = open_timeouts
        self._gap, self._timeout = gap_clocks(symbol), timeout
        super().__init__(
            {
                "new_frame": In(1),
                "good_frame": In(1),
                "ticks": In(1),
                "is_closed": In(1),
                "gap_elapsed": Out(1),
                "timed_out": Out(1),
                "timeout_taken": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gap = gap = Timer(self._gap)
        m.submodules.timeout = timeout = Timer(self._timeout)
        m.d.comb += [gap.restarts.eq(self.new_frame), self.gap_elapsed.eq(gap.is_due)]
        m.d.comb += [gap.ticks.eq(self.ticks), timeout.ticks.eq(self.ticks)]
        m.d.comb += timeout.restarts.eq(~gap.is_due | timeout.is_due)
        m.submodules.timeouts = timeouts = Timer(self._open_timeouts)
        m.d.comb += [timeouts.ticks.eq(timeout.is_due), timeouts.restarts.eq(~gap.is_due)]
        with m.FSM():
            with m.State("WAIT"):
                # Waits for the gap and one timeout.
                with m.If(gap.is_due & timeout.is_due & self.is_closed):
                    m.next = "TIMED_OUT"
                with m.Elif(gap.is_due & timeout.is_due):
                    m.next = "WAIT_AGAIN"
            with m.State("WAIT_AGAIN"):
                # Waits for more timeouts, in which the rest of the round may still come.
                with m.If(~gap.is_due):
                    m.next = "WAIT"
                with m.Elif(timeouts.is_due):
                    m.next = "TIMED_OUT"
            with m.State("TIMED_OUT"):
                # Waits for the scheduler to act on it, or for a new frame to cancel it.
                m.d.comb += self.timed_out.eq(gap.is_due)
                with m.If(~gap.is_due):
                    m.next = "WAIT"
                with m.Elif(self.timeout_taken):
                    m.next = "DISARMED"
            with m.State("DISARMED"), m.If(self.good_frame):
                # Nothing is held, so no timeout is needed until a frame comes.
                m.next = "WAIT"
        return m
