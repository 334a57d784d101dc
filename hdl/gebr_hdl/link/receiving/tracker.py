"""Decide what is done with each frame, and when a group is solved."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...lookup import picked
from ...stream.parts.modular import incremented
from ...stream.parts.registers import assigned, payload_register
from ...stream.parts.shape import index_bits
from .group_table import GroupTable
from .layouts import Errand, judged_layout, open_groups, order_layout

_LOOKING = ("LOAD", "COMPARE", "CLASSIFY", "OPEN")
_SOLVING = ("RECALL", "COPY", "SIZE_UP", "LIST_ERASED", "SOLVE")


class Tracker(wiring.Component):
    """Gives an order for each frame, each solve and each timeout.

    A parity frame that has not come counts as one more erasure, and takes longer to solve round
    than to wait for. So a group that has k frames waits while parity of its round keeps coming.

    Ports:
        i: frames, from the :class:`Follower`.
        o: orders. That of a frame comes ``latency`` clocks after it.
        has_lingered, gives_up: in, from the :class:`Lull`, to which ``hears_news``, ``is_idle``
            and ``has_given_up`` go.
        receives, refuses, repeats: out. High for a clock for each frame that is counted so.
    """

    latency = len(("IDLE", *_LOOKING, "ADD", "ASSESS", "ORDER"))

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        frames, orders = stream.Signature(judged_layout(link)), stream.Signature(order_layout(link))
        flags = ("hears_news", "is_idle", "has_given_up", "receives", "refuses", "repeats")
        ports = {"i": In(frames), "o": Out(orders), "has_lingered": In(1), "gives_up": In(1)}
        super().__init__(ports | dict.fromkeys(flags, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, link, i, o, frame = Module(), self._link, self.i, self.o, self.i.payload
        m.submodules.table = table = GroupTable(link)
        depth, entry = link.interleave, table.entry
        # The group in hand is `lane` of the round that lies in `side` of the window.
        side = Signal(index_bits(link.window))
        lane = Signal(index_bits(depth))
        waiting = Signal(depth)
        waiting_side = Signal.like(side)
        is_fresh = Signal()
        opens = Signal()
        is_swept = Signal()
        is_waiting = picked(lane, list(waiting))
        is_dropped, this_lane = (
            frame.is_refused | frame.is_stale,
            Cat(lane == d for d in range(depth)),
        )
        m.d.comb += [table.frame.eq(frame), table.group.eq(Cat(side, lane))]
        outgoing = payload_register(m, o)
        order = self._orders(m, outgoing, table, lane)
        lacks = ~entry.is_done & ~table.is_whole

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.is_idle.eq(1)
                m.d.sync += [side.eq(frame.round), lane.eq(frame.lane)]
                may_wait = is_dropped | frame.is_parity & frame.continues
                with m.If(waiting.any() & (self.has_lingered | i.valid & ~may_wait)):
                    m.d.sync += [side.eq(waiting_side), lane.eq(0)]
                    m.next = "SEEK"
                with m.Elif(self.gives_up):
                    m.next = "GIVE_UP"
                with m.Elif(i.valid & is_dropped):
                    m.next = "DROP"
                with m.Elif(i.valid & frame.restarts & ~is_swept):
                    m.d.comb += table.forgets.eq(1)
                    m.d.sync += [side.eq(0), lane.eq(0)]
                    m.next = "SWEEP"
                with m.Elif(i.valid):
                    m.next = "LOAD"
            with m.State("SWEEP"):
                m.d.comb += table.stores.eq(1)
                m.d.sync += [Cat(side, lane).eq(table.group + 1), is_swept.eq(1)]
                with m.If(table.group == open_groups(link) - 1):
                    m.next = "IDLE"
            for states in (_LOOKING, _SOLVING):
                for state, following in pairwise(states):
                    with m.State(state):
                        m.d.comb += table.loads.eq(state == states[0])
                        m.next = following
            with m.State("OPEN"):
                m.d.comb += table.opens.eq(table.is_other & ~table.is_late)
                m.d.sync += is_fresh.eq(~table.is_late & (table.is_other | ~table.is_seen))
                m.d.sync += [opens.eq(table.is_other), is_swept.eq(0)]
                m.next = "ADD"
            with m.State("ADD"):
                m.d.comb += [table.adds.eq(1), self.hears_news.eq(is_fresh)]
                m.next = "ASSESS"
            with m.State("ASSESS"):
                m.d.comb += table.stores.eq(is_fresh)
                m.next = "ORDER"
            with m.State("ORDER"), m.If(~o.valid):
                # These stay for any solve that follows, since that is of this round.
                m.d.sync += [outgoing.first.eq(frame.first), outgoing.round.eq(frame.round)]
                mends, is_data = is_fresh & lacks, ~frame.is_parity
                errand = Mux(is_data, Errand.PUT, Errand.EXPECT)
                order(
                    errand,
                    fetches=1,
                    is_read=is_data | mends,
                    asks=is_data | is_fresh,
                    mends=mends,
                    opens=opens,
                    restarts=frame.restarts,
                )
                m.d.comb += [
                    i.ready.eq(1),
                    self.receives.eq(1),
                    self.repeats.eq(~is_data & ~is_fresh),
                ]
                m.next = "IDLE"
                with m.If(mends & table.has_enough):
                    with m.If(frame.is_newest & ~frame.is_last_parity):
                        m.d.sync += [waiting.eq(waiting | this_lane), waiting_side.eq(side)]
                    with m.Else():
                        m.next = "SIZE_UP"
            with m.State("SEEK"):
                with m.If(is_waiting):
                    m.next = "RECALL"
                with m.Else():
                    m.d.sync += lane.eq(incremented(lane, depth))
            with m.State("SOLVE"), m.If(~o.valid):
                order(Errand.PUT, mends=1, solves=1)
                m.d.comb += table.finishes.eq(1)
                m.d.sync += waiting.eq(waiting & ~this_lane)
                m.next = "FINISH"
            with m.State("FINISH"):
                m.d.comb += table.stores.eq(1)
                m.next = "IDLE"
            with m.State("DROP"), m.If(~o.valid):
                order(Errand.PUT, fetches=1)
                m.d.comb += [i.ready.eq(1), self.refuses.eq(frame.is_refused)]
                m.d.comb += [
                    self.receives.eq(~frame.is_refused),
                    self.repeats.eq(~frame.is_refused),
                ]
                m.next = "IDLE"
            with m.State("GIVE_UP"), m.If(~o.valid):
                order(Errand.GIVE_UP, asks=1)
                m.d.comb += self.has_given_up.eq(1)
                m.next = "IDLE"
        return m

    def _orders(self, m: Module, outgoing: Any, table: GroupTable, lane: Signal) -> Any:
        """A function that gives an order with the named duties, about the group in hand."""
        o, frame = self.o, self.i.payload
        duties = ("restarts", "asks", "fetches", "is_read", "mends", "opens", "solves")
        of_frame = {name: frame[name] for name in ("column", "last_word", "end")}
        # A parity frame tells of its group's last packet.
        place = Mux(frame.is_parity, (frame.k - 1).as_unsigned(), frame.column)
        with m.If(o.valid):
            m.d.sync += o.valid.eq(~o.ready)
        with m.Else():
            m.d.sync += assigned(
                outgoing,
                outgoing,
                **of_frame,
                **dict.fromkeys(duties, 0),
                k=table.entry.k,
                r=table.entry.r,
                lane=lane,
                group=table.group,
                erased=table.erased,
                place=place,
                errand=Errand.PUT,
            )

        def order(errand: Any, **chosen: Any) -> None:
            m.d.sync += [o.valid.eq(1), outgoing.errand.eq(errand)]
            m.d.sync += [outgoing[name].eq(value) for name, value in chosen.items()]

        return order
