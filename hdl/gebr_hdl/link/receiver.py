from collections.abc import Mapping

from amaranth.hdl import Module, Value

from gebr_ref import Code

from ..common.block_core import chain
from ..component import Link, layout_of
from ..core import core_of_arguments, taking_any_option
from .base import LinkCore, counter_fields, packet_fields
from .receiving.block_mover import BlockMover
from .receiving.dispatcher import Dispatcher
from .receiving.group_scheduler import GroupScheduler
from .receiving.idle_timer import IdleTimer
from .receiving.layouts import open_groups
from .receiving.request_arbiter import RequestArbiter
from .variants import receiver_blocks

_LINKS = [
    Link("validator.frame", "session_tracker.i"),
    Link("session_tracker.o", "group_scheduler.i"),
    Link("group_scheduler.o", "dispatcher.command"),
    Link("dispatcher.descriptor", "arbiter.frame"),
    Link("dispatcher.fetch", "validator.fetch"),
    Link("dispatcher.transfer", "mover.transfer"),
    Link("validator.o", "mover.i"),
    Link("mover.job", "switch.job"),
    Link("mover.o", "switch.i"),
    Link("mover.solve", "switch.solve"),
    Link("mover.fill", "arbiter.frame_fill"),
    Link("switch.descriptor", "packet_checker.descriptor"),
    Link("switch.body", "packet_checker.body"),
    Link("packet_checker.request", "arbiter.rebuilt"),
    Link("packet_checker.fill", "arbiter.rebuilt_fill"),
    Link("arbiter.request", "reorder_buffer.request"),
    Link("arbiter.fill", "reorder_buffer.fill"),
    Link("reorder_buffer.release", "packet_store.release"),
]
_COUNTERS = {
    "received": "good frames",
    "rebuilt": "data frames rebuilt",
    "lost": "packets given up",
    "repeated": "good frames that came twice, or too late",
    "refused": "frames that were bad, or not of this link",
}


class LinkReceiver(LinkCore):
    """Frames in; the packets that were sent out, once each, with lost ones rebuilt.

    Its options are those of :class:`gebr_hdl.Core`. It has a second decoder if the wire needs one.

    Ports:
        i: frames. ``user``, read with ``last``, marks one as bad.
        o: packets, in order unless ``any_order``. Each leaves only when all of it has come.
        count_received, count_rebuilt, count_lost, count_repeated, count_refused: out.
        count_lost_frames, count_dropped, count_skipped: out, in format 2.
    """

    @taking_any_option("receiver")
    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        timeout: int | None = None,
        interleave: int | None = None,
        mtu: int | None = None,
        max_frame: int | None = None,
        hold: float | str | None = None,
        deadline: float | str | None = None,
        jitter: float | str | None = None,
        clock_mhz: float | None = None,
        window: int | None = None,
        any_order: bool = False,
    ) -> None:
        core = core_of_arguments("receiver", locals())
        self._variant = variant = receiver_blocks(core)
        link, word, plan, width = variant.link, variant.word, variant.plan, variant.width
        self.counters = counter_fields(**_COUNTERS, **variant.more_counters)
        frames = packet_fields(width, "a frame")
        frames["user"] = (1, "read with tlast: the frame is bad")

        front = variant.front(layout_of(frames))
        front["validator"] = variant.validator(link, plan, front["padder"].layout, word)
        back = variant.back()
        self._parts = front | back
        self._parts |= {
            "session_tracker": variant.tracker(link, plan),
            "group_scheduler": GroupScheduler(link, plan),
            "idle_timer": IdleTimer(word, variant.wait_clocks, link.open_round_timeouts),
            "dispatcher": Dispatcher(link, plan),
            "mover": BlockMover(link, plan, word),
            "switch": variant.switch(link, plan, word),
            "packet_checker": variant.packet_checker(link, word),
            "arbiter": RequestArbiter(link),
            "reorder_buffer": variant.reorder_buffer(),
        }
        links = chain("core.i", *front) + _LINKS + chain(*back, "core.o")
        for at in range(plan.decoders):
            name = f"fec_decoder{at}"
            self._parts[name] = variant.decoder(link, word, open_groups(link) // plan.decoders)
            links += chain(f"switch.o{at}", name, f"switch.rebuilt{at}")
            links.append(Link(f"switch.job{at}", f"{name}.job"))
            links.append(Link(f"{name}.next_column", f"switch.next_column{at}"))
        timing, packets = variant.timing(front, back), packet_fields(width, "a packet")
        super().__init__(timing, self._parts, links, i=frames, o=packets)

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        parts = self._parts
        scheduler, dispatcher, mover = parts["group_scheduler"], parts["dispatcher"], parts["mover"]
        switch, checker, store = parts["switch"], parts["packet_checker"], parts["packet_store"]
        reorder_buffer = parts["reorder_buffer"]
        m.d.comb += [
            scheduler.is_solving.eq(switch.is_busy.any()),
            scheduler.is_backlogged.eq(parts["validator"].is_backlogged),
            dispatcher.answer.eq(reorder_buffer.answer),
            dispatcher.mover_is_idle.eq(mover.is_idle),
            dispatcher.is_solving.eq(switch.is_busy.any()),
            dispatcher.must_wait.eq(switch.must_wait),
            switch.first.eq(dispatcher.command.payload.first),
            switch.checker_is_idle.eq(checker.is_idle),
            checker.answer.eq(reorder_buffer.answer),
            store.arrived.eq(mover.write),
            store.rebuilt.eq(checker.write),
            store.is_rebuilding.eq(~checker.is_idle),
        ]
        timer = parts["idle_timer"]
        # A flood of repeats leaves the scheduler no idle clock, so each of them counts as one.
        is_idle = scheduler.is_idle & ~parts["validator"].is_receiving
        m.d.sync += timer.ticks.eq(is_idle | scheduler.receives | scheduler.refuses)
        m.d.comb += [
            timer.new_frame.eq(scheduler.new_frame),
            timer.good_frame.eq(scheduler.receives),
            timer.timeout_taken.eq(scheduler.timeout_taken),
            scheduler.gap_elapsed.eq(timer.gap_elapsed),
            scheduler.timed_out.eq(timer.timed_out),
        ]
        return {
            "received": scheduler.receives,
            "rebuilt": checker.rebuilds,
            "lost": reorder_buffer.lost,
            "repeated": scheduler.repeats + mover.repeats,
            "refused": scheduler.refuses,
        } | self._variant.wire_up(m, parts)
