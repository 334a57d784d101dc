"""Which run of the sender the receiver listens to."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS, SESSION_BITS

from ...stream.parts.registers import assigned, delayed
from ..parts.timer import Timer
from .layouts import frame_layout, judged_layout


def is_just_behind(lead: Value, link: PacketLink) -> Value:
    """Whether a difference of packet numbers is negative, by no more than the link's reach."""
    return lead[link.reach.bit_length() - 1 :].all()


class Follower(wiring.Component):
    """Marks each frame as current, stale or the first of a new run.

    A new session starts a new run at once. A frame of the session before, or from far behind, is
    stale, unless so many come in a row that the sender must have started again.

    Ports:
        i: frames, from the :class:`Gate`.
        o: the same, judged, ``latency`` clocks later.
        is_closed: out. A parity frame of the newest round has come.
    """

    latency = len(("MEASURE", "JUDGE", "FOLLOW"))

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        frames, judged = stream.Signature(frame_layout(link)), stream.Signature(judged_layout(link))
        super().__init__({"i": In(frames), "o": Out(judged), "is_closed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, link, frame = Module(), self._link, self.i.payload
        m.submodules.doubt = doubt = Timer(link.doubt - 1)
        # The top bit of each says that there is such a session.
        session = Signal(SESSION_BITS + 1)
        previous = Signal(SESSION_BITS + 1)
        heard = Cat(frame.session, 1)
        newest = Signal(NUMBER_BITS)
        lead = delayed(m, (frame.first - newest)[:NUMBER_BITS], 1, "lead")
        is_same = delayed(m, heard == session, 1, "is_same")
        is_previous = delayed(m, heard == previous, 1, "is_previous")
        is_current, may_restart, is_ahead, is_level = (
            delayed(m, value, 1, name)
            for name, value in {
                "is_current": is_same & (~lead[-1] | is_just_behind(lead, link)),
                "may_restart": ~is_same & ~is_previous | doubt.is_due,
                "is_ahead": ~lead[-1],
                "is_level": lead == 0,
            }.items()
        )
        names = ("is_stale", "restarts", "is_newest", "continues")
        marks = {name: Signal(name=name, reset_less=True) for name in names}
        m.d.comb += assigned(self.o.payload, frame, **marks)
        follows = Signal()
        m.d.sync += follows.eq(0)
        with m.FSM():
            with m.State("MEASURE"), m.If(self.i.valid):
                m.next = "JUDGE"
            with m.State("JUDGE"):
                m.next = "FOLLOW"
            with m.State("FOLLOW"):
                restarts = ~is_current & may_restart
                m.d.sync += [
                    marks["is_stale"].eq(~is_current & ~may_restart),
                    marks["restarts"].eq(restarts),
                    marks["is_newest"].eq(restarts | is_current & is_ahead),
                    marks["continues"].eq(is_current & is_level),
                    follows.eq(~frame.is_refused),
                ]
                m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "MEASURE"
        with m.If(follows):
            m.d.comb += [doubt.ticks.eq(1), doubt.restarts.eq(~marks["is_stale"])]
            with m.If(marks["restarts"]):
                m.d.sync += [session.eq(heard), previous.eq(session)]
            with m.If(marks["is_newest"]):
                m.d.sync += newest.eq(frame.first)
                m.d.sync += self.is_closed.eq(frame.is_parity | self.is_closed & marks["continues"])
        return m
