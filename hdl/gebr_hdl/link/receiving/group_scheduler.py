"""Decide what is done with each frame, and when a group is solved."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.lookup import picked
from ...common.modular import incremented
from ...common.registers import payload_register
from ...common.symbol_format import index_bits
from .group_table import GroupTable
from .layouts import Opcode, classified_layout, command_layout, open_groups
from .plan import ReceiverPlan


class GroupScheduler(wiring.Component):
    """Gives a command for each frame, each solve and each timeout.

    A parity frame that has not come counts as one more erasure, and solving for it takes longer
    than waiting for it. So, if the ``plan`` says so, a group that has k frames waits while its
    round's parity keeps coming.

    Ports:
        i: in. Frames, from the :class:`SessionTracker`.
        o: out. Commands. That of a frame comes ``latency`` clocks after it.
        gap_elapsed: in. No more parity is on its way, so the groups that wait are solved.
        timed_out: in. Give up on all that is missing.
        is_solving: in. Some decoder is.
        is_backlogged: in. More frames than usual wait behind this one.
        skips: out. High for a clock for each group that could be rebuilt, but is not,
            for want of time. Only a ``plan`` that cannot keep up does that.
        timeout_taken: out. That command has been given.
        new_frame: out. A frame that its group did not have yet has come.
        is_idle: out. No frame or solve is in hand.
        receives: out. High for a clock for each good frame.
        refuses: out. The same for each bad frame.
        repeats: out. The same for each frame that is known here to be late or a repeat.
    """

    # A clock in each state from IDLE to COMMAND.
    latency = 8

    def __init__(self, link: PacketLink, plan: ReceiverPlan) -> None:
        self._link, self._plan = link, plan
        super().__init__(
            {
                "i": In(stream.Signature(classified_layout(link, plan))),
                "o": Out(stream.Signature(command_layout(link, plan))),
                "gap_elapsed": In(1),
                "timed_out": In(1),
                "is_solving": In(1),
                "is_backlogged": In(1),
                "skips": Out(1),
                "timeout_taken": Out(1),
                "new_frame": Out(1),
                "is_idle": Out(1),
                "receives": Out(1),
                "refuses": Out(1),
                "repeats": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i, o, frame = Module(), self._link, self.i, self.o, self.i.payload
        plan = self._plan
        m.submodules.table = table = GroupTable(link, plan)
        # The present group is `lane` of the round that lies in `bank` of the window.
        bank = Signal(index_bits(link.window))
        lane = Signal(index_bits(link.interleave))
        # A bit for each lane of `waiting_bank` that has k frames, and waits for more parity.
        waiting = Signal(link.interleave)
        waiting_bank = Signal.like(bank)
        is_new = Signal()
        is_late = Signal()
        opens = Signal()
        is_cleared = Signal()
        is_dropped = frame.is_refused | frame.is_stale
        this_lane = Cat(lane == at for at in range(link.interleave))
        needs_frame = is_new & ~table.entry.is_done & ~table.is_whole
        decodes = needs_frame & ~table.entry.is_skipped
        m.d.comb += [table.frame.eq(frame), table.group.eq(Cat(bank, lane))]

        # While no command is offered, the register follows the present group, with no action set.
        command = payload_register(m, o)
        with m.If(o.valid):
            m.d.sync += o.valid.eq(~o.ready)
        with m.Else():
            self._prepare(m, command, table, lane)

        # Frames that pile up with no solve to blame are no reason to skip one.
        is_behind = Signal()
        if plan.skips:
            m.d.sync += is_behind.eq(self.is_backlogged & (self.is_solving | is_behind))

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a frame or a timer. A group that waits is solved before any frame but
                # more parity of its own round, since that frame could take its place in the table.
                m.d.comb += self.is_idle.eq(1)
                m.d.sync += [bank.eq(frame.round), lane.eq(frame.lane)]
                may_wait = is_dropped | frame.is_parity & frame.continues
                has_waiting = waiting.any() if plan.waits_for_parity else Const(0)
                with m.If(has_waiting & (self.gap_elapsed | i.valid & ~may_wait)):
                    m.d.sync += [bank.eq(waiting_bank), lane.eq(0)]
                    m.next = "FIND_WAITING"
                with m.Elif(self.timed_out):
                    m.next = "GIVE_UP"
                with m.Elif(i.valid & is_dropped):
                    m.next = "DROP"
                with m.Elif(i.valid & frame.restarts & ~is_cleared):
                    m.next = "CLEAR_COPY"
                with m.Elif(i.valid):
                    m.next = "LOAD"
            with m.State("CLEAR_COPY"):
                # The sender has restarted. Takes a clock to empty the table's working copy.
                m.d.comb += table.clears.eq(1)
                m.d.sync += [bank.eq(0), lane.eq(0)]
                m.next = "CLEAR_TABLE"
            with m.State("CLEAR_TABLE"):
                # Writes that over each group, one a clock.
                m.d.comb += table.stores.eq(1)
                m.d.sync += [Cat(bank, lane).eq(table.group + 1), is_cleared.eq(1)]
                with m.If(table.group == open_groups(link) - 1):
                    m.next = "IDLE"

            with m.State("LOAD"):
                # Reads the entry in which the frame's group would lie.
                m.d.comb += table.loads.eq(1)
                m.next = "COMPARE"
            with m.State("COMPARE"):
                # Waits while the table subtracts the entry's round from the frame's.
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                # Waits while it registers whether the frame is late, new or a repeat.
                m.next = "OPEN"
            with m.State("OPEN"):
                # Empties the entry if it is of an older group.
                m.d.comb += table.opens.eq(table.is_other & ~table.is_late)
                m.d.sync += is_new.eq(~table.is_late & (table.is_other | ~table.is_seen))
                m.d.sync += [opens.eq(table.is_other), is_late.eq(table.is_late), is_cleared.eq(0)]
                m.next = "ADD"
            with m.State("ADD"):
                # Notes the frame in the table's working copy.
                m.d.comb += [table.adds.eq(1), self.new_frame.eq(is_new)]
                m.next = "STORE"
            with m.State("STORE"):
                # Writes the copy back, unless the frame was late or a repeat.
                m.d.comb += table.stores.eq(is_new)
                m.next = "CHECK_BACKLOG" if plan.skips else "COMMAND"
            if plan.skips:
                with m.State("CHECK_BACKLOG"):
                    # Marks the group as skipped, if solves have put the receiver behind the wire.
                    m.d.comb += table.skips.eq(decodes & is_behind)
                    with m.If(table.skips):
                        m.next = "STORE"
                    with m.Else():
                        m.next = "COMMAND"
            with m.State("COMMAND"), m.If(~o.valid):
                # Waits for the output to be free, and gives the frame's command.
                is_data = ~frame.is_parity
                # A decoder may be writing this very block, if the two overlap.
                is_rebuilt = table.entry.is_done & ~table.entry.is_skipped & ~is_late
                is_stored = is_data & ~is_rebuilt if plan.overlaps else is_data
                has_request = is_stored | ~is_data & is_new
                m.d.sync += [
                    o.valid.eq(1),
                    command.opcode.eq(Mux(is_data, Opcode.PUT, Opcode.EXPECT)),
                    command.fetches.eq(1),
                    command.is_read.eq(is_stored | decodes),
                    command.has_request.eq(has_request),
                    command.is_new.eq(is_new),
                    command.decodes.eq(decodes),
                    command.opens.eq(opens),
                    command.restarts.eq(frame.restarts),
                    # These two stay for any solve that follows, since that is of this round.
                    command.first.eq(frame.first),
                    command.round.eq(frame.round),
                ]
                m.d.comb += [i.ready.eq(1), self.receives.eq(1)]
                m.d.comb += self.repeats.eq(~has_request)
                m.next = "IDLE"
                can_solve = needs_frame & table.has_enough
                with m.If(can_solve):
                    m.next = "COUNT_COLUMNS"
                if plan.waits_for_parity:
                    # Other lanes' parity may follow a group's last, and must not meet its solve.
                    more_may_come = ~frame.is_last_parity | (plan.overlaps and link.interleave > 1)
                    with m.If(can_solve & frame.is_newest & more_may_come):
                        m.d.sync += [waiting.eq(waiting | this_lane), waiting_bank.eq(bank)]
                        m.next = "IDLE"

            with m.State("FIND_WAITING"):
                # Steps through the lanes to one whose group waits.
                with m.If(picked(lane, list(waiting))):
                    m.next = "RELOAD"
                with m.Else():
                    m.d.sync += lane.eq(incremented(lane, link.interleave))
            with m.State("RELOAD"):
                # Reads that group's entry.
                m.d.comb += table.loads.eq(1)
                m.next = "COPY"
            with m.State("COPY"):
                # Waits for the entry to reach the working copy.
                m.next = "COUNT_COLUMNS"
            with m.State("COUNT_COLUMNS"):
                # Waits while the table adds the group's k and r.
                m.next = "LIST_ERASED"
            with m.State("LIST_ERASED"):
                # Waits while it registers which of those columns have not come.
                m.next = "SOLVE"
            with m.State("SOLVE"), m.If(~o.valid):
                # Waits for the output to be free, and gives the command to solve.
                m.d.sync += o.valid.eq(~table.entry.is_skipped)
                m.d.sync += [command.decodes.eq(1), command.solves.eq(1)]
                m.d.comb += [table.finishes.eq(1), self.skips.eq(table.entry.is_skipped)]
                m.d.sync += waiting.eq(waiting & ~this_lane)
                m.next = "FINISH"
            with m.State("FINISH"):
                # Writes the entry back as done, so that no later frame starts a second solve.
                m.d.comb += table.stores.eq(1)
                m.next = "IDLE"

            with m.State("DROP"), m.If(~o.valid):
                # Waits for the output. Even a bad frame needs a command, to free its place in RAM.
                m.d.sync += [o.valid.eq(1), command.fetches.eq(1)]
                m.d.comb += [
                    i.ready.eq(1),
                    self.refuses.eq(frame.is_refused),
                    self.receives.eq(~frame.is_refused),
                    self.repeats.eq(~frame.is_refused),
                ]
                m.next = "IDLE"
            with m.State("GIVE_UP"), m.If(~o.valid):
                # Waits for the output, and has the reorder buffer let out all that it holds.
                m.d.sync += [o.valid.eq(1), command.opcode.eq(Opcode.GIVE_UP)]
                m.d.sync += command.has_request.eq(1)
                m.d.comb += self.timeout_taken.eq(1)
                m.next = "IDLE"
        return m

    def _prepare(self, m: Module, command: data.View, table: GroupTable, lane: Signal) -> None:
        frame = self.i.payload
        # A parity frame tells of its group's last packet.
        place = Mux(frame.is_parity, (frame.k - 1).as_unsigned(), frame.column)
        m.d.sync += [
            command.column.eq(frame.column),
            command.last_word.eq(frame.last_word),
            command.end.eq(frame.end),
            command.place.eq(place),
            command.contents.eq(frame.contents),
            command.is_good.eq(frame.is_good),
            command.k.eq(table.entry.k),
            command.r.eq(table.entry.r),
            command.lane.eq(lane),
            command.group.eq(table.group),
            command.erased.eq(table.erased),
            command.opcode.eq(Opcode.PUT),
            command.restarts.eq(0),
            command.has_request.eq(0),
            command.fetches.eq(0),
            command.is_read.eq(0),
            command.decodes.eq(0),
            command.opens.eq(0),
            command.solves.eq(0),
        ]
