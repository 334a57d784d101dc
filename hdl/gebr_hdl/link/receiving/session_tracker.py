"""Which run of the sender the receiver listens to."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS, SESSION_BITS

from ...common.registers import assigned, delayed
from ...common.timer import Timer
from .layouts import classified_layout, frame_layout


def is_just_behind(lead: Value, link: PacketLink) -> Value:
    """Whether a difference of packet numbers is negative, by no more than the link's reach."""
    return lead[link.reach.bit_length() - 1 :].all()


class SessionTracker(wiring.Component):
    """Marks each frame as current, stale or the first of a new run.

    A new session starts a new run at once. A frame of the session before, or from far behind, is
    stale, unless so many come in a row that the sender must have started again.

    Ports:
        i: in. Frames, from the :class:`FrameValidator`.
        o: out. The same with those marks, ``latency`` clocks later.
        is_closed: out. A parity frame of the newest round has come.
    """

    # A clock in each of SUBTRACT, COMPARE and CLASSIFY.
    latency = 3

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        frames, classified = (
            stream.Signature(frame_layout(link)),
            stream.Signature(classified_layout(link)),
        )
        super().__init__({"i": In(frames), "o": Out(classified), "is_closed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, link, frame = Module(), self._link, self.i.payload
        m.submodules.stale_run = stale_run = Timer(link.stale_limit - 1)
        # The top bit of each says that there is such a session.
        session = Signal(SESSION_BITS + 1)
        previous = Signal(SESSION_BITS + 1)
        arrived = Cat(frame.session, 1)
        newest = Signal(NUMBER_BITS)
        lead = delayed(m, (frame.first - newest)[:NUMBER_BITS], 1, "lead")
        is_same = delayed(m, arrived == session, 1, "is_same")
        is_previous = delayed(m, arrived == previous, 1, "is_previous")
        is_current = delayed(m, is_same & (~lead[-1] | is_just_behind(lead, link)), 1, "is_current")
        may_restart = delayed(m, ~is_same & ~is_previous | stale_run.is_due, 1, "may_restart")
        is_ahead = delayed(m, ~lead[-1], 1, "is_ahead")
        is_level = delayed(m, lead == 0, 1, "is_level")
        names = ("is_stale", "restarts", "is_newest", "continues")
        marks = {name: Signal(name=name, reset_less=True) for name in names}
        m.d.comb += assigned(self.o.payload, frame, **marks)
        follows = Signal()
        m.d.sync += follows.eq(0)
        with m.FSM():
            with m.State("SUBTRACT"), m.If(self.i.valid):
                # Waits for a frame. In that clock the newest round's number is subtracted from its
                # own.
                m.next = "COMPARE"
            with m.State("COMPARE"):
                # Waits while the difference and the session are compared.
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                # Registers the marks. A refused frame changes no state, since its fields mean
                # nothing.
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
                # Waits for the scheduler to take the frame.
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "SUBTRACT"
        with m.If(follows):
            m.d.comb += [stale_run.ticks.eq(1), stale_run.restarts.eq(~marks["is_stale"])]
            with m.If(marks["restarts"]):
                m.d.sync += [session.eq(arrived), previous.eq(session)]
            with m.If(marks["is_newest"]):
                m.d.sync += newest.eq(frame.first)
                m.d.sync += self.is_closed.eq(frame.is_parity | self.is_closed & marks["continues"])
        return m
