"""What happens when frames stop coming."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...stream.parts.shape import Shape
from ..parts.timer import Timer

# Longer than the gap between two frames of a busy link, with the headers of the layers below.
_LINGER_WORDS = 32


def linger_clocks(shape: Shape) -> int:
    return _LINGER_WORDS * shape.beats


class Lull(wiring.Component):
    """Times the silence since the last frame that brought news.

    Ports:
        hears_news: in. Starts it again.
        ticks: in. This clock counts.
        is_closed: in. If not, the sender's own timeout is still to run, so two are waited for.
        has_lingered: out. No more of a group's frames are on their way.
        gives_up: out, after that and the timeout, until ``has_given_up``.
        hears_frame: in. After that, any good frame makes it time another.
    """

    def __init__(self, shape: Shape, timeout: int) -> None:
        self._linger, self._timeout = linger_clocks(shape), timeout
        inputs = dict.fromkeys(
            ("hears_news", "hears_frame", "ticks", "is_closed", "has_given_up"), In(1)
        )
        super().__init__(inputs | {"has_lingered": Out(1), "gives_up": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.linger = linger = Timer(self._linger)
        m.submodules.timeout = timeout = Timer(self._timeout)
        m.d.comb += [linger.restarts.eq(self.hears_news), self.has_lingered.eq(linger.is_due)]
        m.d.comb += [linger.ticks.eq(self.ticks), timeout.ticks.eq(self.ticks)]
        m.d.comb += timeout.restarts.eq(~linger.is_due | timeout.is_due)
        with m.FSM():
            with m.State("WAIT"):
                with m.If(linger.is_due & timeout.is_due & self.is_closed):
                    m.next = "GIVE_UP"
                with m.Elif(linger.is_due & timeout.is_due):
                    m.next = "WAIT_AGAIN"
            with m.State("WAIT_AGAIN"):
                with m.If(~linger.is_due):
                    m.next = "WAIT"
                with m.Elif(timeout.is_due):
                    m.next = "GIVE_UP"
            with m.State("GIVE_UP"):
                m.d.comb += self.gives_up.eq(linger.is_due)
                with m.If(~linger.is_due):
                    m.next = "WAIT"
                with m.Elif(self.has_given_up):
                    m.next = "ASLEEP"
            with m.State("ASLEEP"), m.If(self.hears_frame):
                m.next = "WAIT"
        return m
