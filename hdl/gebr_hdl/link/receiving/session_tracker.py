"""Which run of the sender the receiver listens to."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import SESSION_BITS

from ...common.registers import delayed, payload_register
from .check_history import CheckHistory
from .layouts import classified_layout, frame_layout
from .plan import ReceiverPlan


def is_just_behind(lead: Value, link: PacketLink) -> Value:
    """Whether a difference of frame numbers is negative, by no more than the link's reach."""
    return lead[link.reach.bit_length() - 1 :].all()


class SessionTracker(wiring.Component):
    """Marks each frame as current, stale or the first of a new run.

    A frame of another session starts a new run only if the next frame has that session too, so a
    stray frame disturbs nothing. A frame of the run before, or from far behind, is stale.

    Ports:
        i: in. Frames, from the :class:`FrameValidator`.
        o: out. The same with those marks, ``latency`` clocks later. A stray one ``is_refused``.
        is_silent: in. No new frame has come for long. A frame of the same session then starts a
            run, if it cannot be from a sender that only paused.
        conflicts: out. High for a clock after a frame is taken that had the session
            and the number of another.
        is_closed: out. A parity frame of the newest round has come.
    """

    # A clock in each of IDLE, SUBTRACT, COMPARE and CLASSIFY.
    latency = 4

    def __init__(self, link: PacketLink, plan: ReceiverPlan) -> None:
        self._link, self._plan = link, plan
        super().__init__(
            {
                "i": In(stream.Signature(frame_layout(link, plan))),
                "o": Out(stream.Signature(classified_layout(link, plan))),
                "is_silent": In(1),
                "conflicts": Out(1),
                "is_closed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i, bits = Module(), self._link, self.i, self._link.number_bits
        frame = payload_register(m, self.o)
        # The top bit of each says that there is such a session.
        session = Signal(SESSION_BITS + 1)
        previous = Signal(SESSION_BITS + 1)
        candidate = Signal(SESSION_BITS + 1)
        arrived = Cat(frame.session, 1)
        newest = Signal(bits)
        newest_before = Signal(bits)
        lead = delayed(m, (frame.first - newest)[:bits], 1, "lead")
        goes_on = delayed(m, (newest_before - frame.first)[:bits][-1], 1, "goes_on")
        is_same = delayed(m, arrived == session, 1, "is_same")
        is_previous = delayed(m, arrived == previous, 1, "is_previous")
        is_candidate = delayed(m, arrived == candidate, 1, "is_candidate")
        is_current = delayed(m, is_same & (~lead[-1] | is_just_behind(lead, link)), 1, "is_current")
        # The run before has not ended after all, if it goes on past where it was left.
        is_other = delayed(m, ~is_same & (~is_previous | goes_on), 1, "is_other")
        was_silent = delayed(m, self.is_silent & is_same, 1, "was_silent")
        is_known = delayed(m, is_candidate | ~session[-1], 1, "is_known")
        is_ahead = delayed(m, ~lead[-1], 1, "is_ahead")
        is_level = delayed(m, lead == 0, 1, "is_level")
        is_followed = delayed(m, i.payload.session == frame.session, 1, "is_followed")

        is_first_data = Cat(frame.first, frame.lane, frame.column) == 0
        is_very_first = delayed(m, is_first_data, 2, "is_very_first")

        loads = Signal()
        updates = Signal()
        has_conflict = Signal(reset_less=True)
        conflicts = self._add_history(m, frame, loads, updates)
        is_overdue = self._is_overdue(m, frame, updates)
        m.d.sync += self.conflicts.eq(self.o.valid & self.o.ready & has_conflict)
        m.d.sync += updates.eq(0)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a frame.
                m.d.comb += [i.ready.eq(1), loads.eq(1)]
                m.d.sync += [frame[name].eq(i.payload[name]) for name in i.payload.shape().members]
                with m.If(i.valid):
                    m.next = "SUBTRACT"
                with m.Elif(self.is_silent):
                    m.d.sync += previous[-1].eq(0)
            with m.State("SUBTRACT"):
                # Waits while the newest round's number is subtracted from the frame's.
                m.next = "COMPARE"
            with m.State("COMPARE"):
                # Waits while the difference and the session are compared.
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                # Registers the marks. A refused frame changes no state: its fields mean nothing.
                is_over = ~is_ahead | is_level & self.is_closed
                is_current &= ~(was_silent & (conflicts | is_very_first & is_over))
                restarts = ~is_current & (is_known | is_other | is_overdue | was_silent)
                m.d.sync += has_conflict.eq(conflicts & is_same & ~frame.is_refused & ~was_silent)
                m.d.sync += [
                    frame.is_stale.eq(~is_current & ~restarts),
                    frame.restarts.eq(restarts),
                    frame.is_newest.eq(restarts | is_current & is_ahead),
                    frame.continues.eq(is_current & is_level),
                ]
                with m.If(is_other & ~is_known & ~frame.is_refused):
                    m.next = "WAIT_NEXT"
                with m.Else():
                    m.d.sync += updates.eq(~frame.is_refused)
                    m.next = "OFFER"
            with m.State("WAIT_NEXT"):
                # Holds a frame of another session until the next frame comes.
                m.d.sync += candidate.eq(arrived)
                with m.If(i.valid):
                    m.next = "CONFIRM"
            with m.State("CONFIRM"):
                # Follows the new session if that frame has it too, and otherwise refuses this one.
                is_confirmed = is_followed & ~i.payload.is_refused
                m.d.sync += [updates.eq(is_confirmed), frame.is_refused.eq(~is_confirmed)]
                m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for the scheduler to take the frame.
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "IDLE"
        with m.If(updates):
            with m.If(~frame.is_stale):
                m.d.sync += candidate[-1].eq(0)
            with m.If(frame.restarts):
                m.d.sync += [session.eq(arrived), newest_before.eq(newest)]
                m.d.sync += previous.eq(session)
            with m.If(frame.is_newest):
                m.d.sync += newest.eq(frame.first)
                m.d.sync += self.is_closed.eq(frame.is_parity | self.is_closed & frame.continues)
        return m

    def _is_overdue(self, m: Module, frame: data.View, updates: Value) -> Any:
        """Whether a stale frame starts a run all the same."""
        return 0

    def _add_history(self, m: Module, frame: data.View, loads: Value, updates: Value) -> Any:
        m.submodules.history = history = CheckHistory(self._link, self._plan)
        m.d.comb += [
            history.frame.eq(self.i.payload),
            history.loads.eq(loads),
            history.stores.eq(updates & ~frame.is_stale),
            history.clears.eq(updates & frame.restarts),
        ]
        return history.conflicts
