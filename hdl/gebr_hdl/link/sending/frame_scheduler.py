"""Decide which frame is next."""

from typing import Any, ClassVar

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.losses import short_group_parity

from ...common.counter import Counter
from ...common.lookup import lookup
from ...common.modular import incremented
from ...common.registers import assigned, delayed
from ...common.run_time_code import resolved
from ...common.symbol_format import index_bits
from ...common.timer import Timer
from ..parts.words import column_bits, group_fields
from .fec_encoder import job_layout


def plan_layout(link: PacketLink) -> data.StructLayout:
    """A frame's header."""
    fields = {
        "place": column_bits(link),
        "k": link.k.bit_length(),
        "r_less_one": index_bits(link.r),
    }
    return data.StructLayout(group_fields(link) | fields | {"is_parity": 1})


class FrameScheduler(wiring.Component):
    """Numbers the data frames, gives them to the groups of a round in turn, and closes the round.

    A round is closed once it has been open for ``timeout`` clocks.

    Ports:
        i: in. The bodies of data frames, with ``closes``, ``cfg_k`` and ``cfg_r``.
        o: out. Those that are not empty. Each waits a clock for its header, and ``gap`` for the
            last.
        plan: out. Each frame's header, to the :class:`Framer`.
        job: out. Each frame's column, to the :class:`FecEncoder`.
        is_due: out. The timeout has passed.
    """

    latency = 1
    gap = 2
    _closing_state = "CHOOSE_PARITY"
    _more_ports: ClassVar[dict[str, Any]] = {}

    def __init__(self, link: PacketLink, layout: data.StructLayout, timeout: int) -> None:
        self._link, self._timeout = link, timeout
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "o": Out(stream.Signature(layout)),
                "plan": Out(stream.Signature(plan_layout(link))),
                "job": Out(stream.Signature(job_layout(link))),
                "is_due": Out(1),
                **self._more_ports,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i, o, beat = Module(), self._link, self.i, self.o, self.i.payload
        plan, job, depth = self.plan.payload, self.job.payload, link.interleave
        m.submodules.timer = timer = Timer(self._timeout)
        # Parity frames go on in the turn of the data, and so do these two.
        lane = Signal(index_bits(depth))
        column = Signal(range(link.k + link.r + 1))
        m.submodules.turn = turn = Counter(depth)
        parity_place = Signal(index_bits(link.r))
        number = Signal(link.number_bits)
        k_less_one = Signal(index_bits(link.k))
        r_less_one = Signal(index_bits(link.r))
        round_number = Signal.like(plan.round)
        is_open = Signal()
        closes = Signal()
        is_free = ~self.plan.valid & ~self.job.valid
        for port in (self.plan, self.job):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        m.d.comb += [o.payload.eq(beat), timer.ticks.eq(1), self.is_due.eq(timer.is_due)]
        is_late = self._time(m, timer, is_open)
        is_full = Signal()
        m.d.comb += [job.group.eq(plan.lane), job.has_block.eq(~plan.is_parity)]

        fewer = [r - 1 for r in short_group_parity(link.k, link.r)]
        needed = Mux(lane.any(), lookup(column, fewer[1:]), lookup(column, fewer))
        needed = delayed(m, needed, 1, "needed_r_less_one")

        def offer(is_wanted: Any, **fields: Any) -> None:
            m.d.sync += [self.plan.valid.eq(is_wanted), self.job.valid.eq(is_wanted)]
            m.d.sync += assigned(plan, plan, lane=lane, round=round_number, **fields)
            m.d.sync += [job.column.eq(column), job.opens.eq(column == 0)]
            m.d.sync += job.r_less_one.eq(r_less_one)

        def next_lane() -> None:
            m.d.sync += lane.eq(incremented(lane, depth))
            with m.If(lane == depth - 1):
                m.d.sync += column.eq(incremented(column, 1 << len(column)))

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a packet, a flush or the timeout. A packet waits until the last header
                # and job are taken.
                with m.If(closes):
                    m.d.sync += closes.eq(0)
                    with m.If(is_open):
                        m.next = self._closing_state
                with m.Elif(i.valid & ~beat.has_data):
                    m.next = "SKIP"
                with m.Elif(i.valid & is_free):
                    offer(1, place=column, k=0, r_less_one=0, is_parity=0)
                    with m.If(~is_open):
                        m.d.sync += [is_open.eq(1), plan.first.eq(number)]
                        m.d.sync += k_less_one.eq(_less_one(beat.cfg_k, link.k))
                        m.d.sync += r_less_one.eq(_less_one(beat.cfg_r, link.r))
                    m.next = "PASS"
                with m.Elif(~i.valid):
                    m.d.sync += closes.eq(timer.is_due & is_open)
            with m.State("SKIP"):
                # Takes an empty packet, which gets no frame.
                m.d.comb += i.ready.eq(1)
                m.d.sync += closes.eq(beat.closes)
                m.next = "IDLE"
            with m.State("PASS"):
                # Waits for the packet's last beat.
                m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
                m.d.sync += closes.eq(beat.closes)
                with m.If(i.valid & o.ready & beat.ends):
                    m.next = "COUNT"
            with m.State("COUNT"):
                # Moves on to the next group, and closes the round if it is full.
                next_lane()
                m.d.sync += number.eq(number + 1)
                fills = (lane == depth - 1) & (column == k_less_one)
                m.d.sync += [closes.eq(closes | fills | is_late), is_full.eq(fills)]
                m.next = "IDLE"
            self._choose_parity(m, r_less_one, needed, is_full)
            with m.State("PARITY"), m.If(is_free):
                # Waits to offer a parity frame. A group with no packets gets none.
                k = (column - parity_place).as_unsigned()
                has_packets = column != parity_place
                offer(has_packets, place=parity_place, k=k, r_less_one=r_less_one, is_parity=1)
                m.next = "NEXT_PARITY"
            with m.State("NEXT_PARITY"):
                # Moves on to the next group, and after all of them to the next parity column.
                next_lane()
                m.d.comb += turn.step.eq(1)
                m.next = "PARITY"
                with m.If(turn.last):
                    m.d.sync += parity_place.eq(incremented(parity_place, link.r))
                    with m.If(parity_place == r_less_one):
                        m.next = "CLOSE"
            with m.State("CLOSE"):
                # Makes ready for the next round.
                m.d.sync += [lane.eq(0), column.eq(0), parity_place.eq(0), is_open.eq(0)]
                m.d.sync += round_number.eq(incremented(round_number, 1 << len(round_number)))
                m.next = "IDLE"
        return m

    def _time(self, m: Module, timer: Timer, is_open: Signal) -> Any:
        """Starts the timer. Returns whether a round must close after the present frame."""
        m.d.comb += timer.restarts.eq(~is_open)
        return timer.is_due

    def _choose_parity(
        self, m: Module, r_less_one: Signal, needed: Signal, is_full: Signal
    ) -> None:
        with m.State("CHOOSE_PARITY"):
            # A round that closes early gets only the parity that its longest group needs.
            with m.If(~is_full & (needed < r_less_one)):
                m.d.sync += r_less_one.eq(needed)
            m.next = "PARITY"


def _less_one(setting: Any, most: int) -> Any:
    return incremented(resolved(setting, most), most + 1, -1)
