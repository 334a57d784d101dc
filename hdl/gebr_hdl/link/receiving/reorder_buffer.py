"""Deliver each packet once, and in order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.modular import incremented
from ...common.registers import assigned, delayed
from ...common.timer import Timer
from .layouts import Opcode, answer_layout, fill_layout, release_layout, request_layout
from .reorder_table import ReorderTable


class ReorderBuffer(wiring.Component):
    """Finds each data frame's place in the window, and moves the window on to make room.

    The :class:`ReorderTable` keeps the places, and the :class:`PacketStore` the frames. With
    ``wait``, a missing frame is given up after from one to two times so many ``ticks``.

    Ports:
        request: in. An opcode and a frame's number. If the window need not move, it is taken
            ``latency`` clocks later.
        answer: out, when a PUT is taken. Where its block goes, if it is wanted.
        fill: in. That block is in the store, and is good.
        release: out. The frames to deliver, each to be taken once it is read.
        ticks: in. Nothing is in hand that could fill a place, so this clock counts as waited.
        distrusts: in. Two runs have met. Each frame that is known to have been sent, and the next,
            is released as if it came after a gap, so that no packet is joined from both runs.
        lost: out. How many frames were given up in this clock.
    """

    # A clock in each of SUBTRACT, CLASSIFY, LOCATE, READ and ANSWER.
    latency = 5
    _table_type = ReorderTable

    def __init__(self, link: PacketLink, wait: int | None = None) -> None:
        self._link, self._wait = link, wait
        super().__init__(
            {
                "request": In(stream.Signature(request_layout(link))),
                "answer": Out(answer_layout(link)),
                "fill": In(stream.Signature(fill_layout(link))),
                "release": Out(stream.Signature(release_layout(link))),
                "ticks": In(1),
                "distrusts": In(1),
                "lost": Out(link.number_bits - 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, places = Module(), self._link.places
        request, number_bits = self.request.payload, self._link.number_bits
        m.submodules.table = table = self._table_type(self._link)
        # The number of the window's last place, and how many of its places are known to be sent.
        edge = Signal(number_bits)
        known = Signal(range(places + 1))
        is_empty = delayed(m, known == 0, 1, "is_empty")
        steps = table.steps
        jumps = Signal()
        jump = Signal(number_bits)
        # One adder serves for steps and for jumps, which never come together.
        m.d.sync += edge.eq(edge + Cat(jump[0] | steps, jump[1:]))
        with m.If(steps):
            m.d.sync += known.eq(incremented(known, 1 << len(known), -1))

        # From SUBTRACT to ANSWER the head stays, and each of these follows the one before.
        bits = places.bit_length() + 1
        beyond = delayed(m, (request.number - edge)[:number_bits], 1, "beyond")
        is_past = delayed(m, ~beyond[-1] & beyond.any(), 1, "is_past")
        is_far = delayed(m, beyond[-1] & ~beyond[bits - 1 :].all(), 1, "is_far")
        offset = delayed(m, (beyond[:bits] + places - 1)[:bits], 1, "offset")
        # Counted from the end of the ring, so that its sign tells the phase.
        raw = delayed(m, (beyond[:bits] + table.head.slot + ((1 << bits) - 1))[:bits], 1, "raw")
        is_late = is_far | offset[-1]
        extends = delayed(m, ~is_late & (offset >= known), 1, "extends")
        place = Signal(table.place.shape(), reset_less=True)
        m.d.comb += [table.place.eq(place), self.answer.place.eq(place)]
        m.d.comb += self.answer.is_wanted.eq(~is_late & ~table.is_filled)
        m.d.sync += jump.eq(Mux(jumps, beyond, 0))

        is_overdue = self._overdue(m, known, steps) & table.is_waiting
        restarts = Signal()
        gives_up = Signal()
        # The request is steady from the clock before it is taken, and `ready` has far to go.
        is_restart = delayed(m, request.opcode == Opcode.RESTART, 1, "is_restart")
        m.d.sync += [self.request.ready.eq(0), restarts.eq(0)]

        m.d.comb += self.lost.eq(Mux(is_restart, 0, jump) | table.skips)

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a request. Until one comes, the head moves on as packets leave.
                m.d.comb += table.may_step.eq(~self.request.valid)
                with m.If(self.request.valid & table.is_ready):
                    with m.If((request.opcode == Opcode.PUT) | (request.opcode == Opcode.EXPECT)):
                        m.next = "SUBTRACT"
                    with m.Else():
                        m.next = "DRAIN"
                with m.Elif(is_overdue):
                    m.next = "EXPIRE"
            with m.State("EXPIRE"):
                # Waits for the head to pass a frame that can no longer come.
                m.d.comb += [table.forces.eq(1), table.may_step.eq(1)]
                with m.If(table.steps):
                    m.next = "IDLE"
            with m.State("SUBTRACT"):
                # Waits while the window's edge is subtracted from the packet's number.
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                # Waits while that difference is found to be before, in or past the window.
                m.next = "LOCATE"
            with m.State("LOCATE"):
                # Works out the packet's place. If it is past the window, the window must move
                # first.
                m.d.sync += place.slot.eq(Mux(raw[-1], raw + places, raw))
                m.d.sync += place.phase.eq(table.head.phase ^ ~raw[-1])
                with m.If(is_past & is_empty):
                    m.next = "JUMP"
                with m.Elif(is_past):
                    m.next = "FORCE"
                with m.Else():
                    m.next = "READ"
            with m.State("FORCE"):
                # Waits for the head to move one place, losing its packet if that has not come.
                m.d.comb += [table.forces.eq(1), table.may_step.eq(1)]
                with m.If(table.steps):
                    m.next = "SUBTRACT"
            with m.State("JUMP"):
                # The window is empty, so it moves all the way in one step.
                m.d.comb += jumps.eq(1)
                m.d.sync += [self.request.ready.eq(is_restart), restarts.eq(is_restart)]
                m.next = "JUMP_DONE"
            with m.State("JUMP_DONE"):
                # Waits a clock for the new edge.
                with m.If(is_restart):
                    m.next = "IDLE"
                with m.Else():
                    m.next = "SUBTRACT"
            with m.State("READ"):
                # Waits a clock for the table to say whether the place is filled.
                with m.If(extends):
                    m.d.sync += known.eq(offset + 1)
                m.d.sync += self.request.ready.eq(1)
                m.next = "ANSWER"
            with m.State("ANSWER"):
                # Takes the request, and says whether its packet is wanted.
                m.next = "IDLE"
            with m.State("DRAIN"):
                # Waits for the head to pass every packet that is known to have been sent.
                m.d.comb += [table.forces.eq(~is_empty), table.may_step.eq(1)]
                with m.If(is_empty & is_restart):
                    m.next = "JUMP"
                with m.Elif(is_empty):
                    m.d.comb += gives_up.eq(1)
                    m.d.sync += self.request.ready.eq(1)
                    m.next = "ANSWER"
        is_suspect = self._suspects(m, known, steps, jumps)
        self._release(m, table, table.skips | jumps | gives_up | is_suspect, restarts)
        return m

    def _suspects(self, m: Module, known: Signal, steps: Signal, jumps: Signal) -> Any:
        """Whether the head has yet to pass the frames that were known when two runs met."""
        suspects = Signal.like(known)
        with m.If(self.distrusts):
            m.d.sync += suspects.eq(known)
        with m.Elif(jumps):
            m.d.sync += suspects.eq(0)
        with m.Elif(steps & suspects.any()):
            m.d.sync += suspects.eq(suspects - 1)
        return self.distrusts | suspects.any()

    def _overdue(self, m: Module, known: Signal, steps: Signal) -> Any:
        """Whether the head was known to have been sent a whole wait ago."""
        if self._wait is None:
            return 0
        m.submodules.timer = timer = Timer(self._wait)
        # How many places are left of those that were known when the timer started.
        timed = Signal.like(known)
        is_timing = Signal()
        m.d.comb += [timer.ticks.eq(self.ticks), timer.restarts.eq(~is_timing)]
        with m.If(~is_timing):
            m.d.sync += [timed.eq(known), is_timing.eq(known.any() & ~steps)]
        with m.Elif(steps):
            m.d.sync += [timed.eq(timed - 1), is_timing.eq(timed != 1)]
        return delayed(m, timer.is_due & is_timing & self.ticks, 1, "is_overdue", reset=True)

    def _release(self, m: Module, table: ReorderTable, skips: Any, restarts: Any) -> None:
        release = self.release.payload
        wiring.connect(m, wiring.flipped(self.fill), table.fill)
        m.d.comb += [
            self.answer.slot.eq(table.place.slot),
            self.release.valid.eq(table.release.valid),
            table.release.ready.eq(self.release.ready),
        ]
        after_gap = Signal()
        has_restarted = Signal()
        is_from_start = Signal(reset_less=True)
        with m.If(self.release.valid & self.release.ready):
            m.d.sync += [after_gap.eq(0), has_restarted.eq(0)]
        with m.If(skips):
            m.d.sync += after_gap.eq(1)
        with m.If(restarts):
            m.d.sync += [has_restarted.eq(1), is_from_start.eq(self.request.payload.is_from_start)]
        marks = {"after_gap": after_gap, "restarts": has_restarted, "is_from_start": is_from_start}
        m.d.comb += assigned(release, table.release.payload, **marks)
