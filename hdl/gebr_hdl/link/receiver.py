from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code

from ..common.block_core import chain
from ..common.stages import SkidBuffer
from ..component import Link, layout_of
from ..core import Core
from ..limits import link_of
from .base import LinkCore, counter_fields, downsizing, packet_fields, upsizing
from .parts.word_padder import WordPadder
from .parts.words import word_format
from .receiving.dispatcher import Dispatcher
from .receiving.fec_decoder import FecDecoder
from .receiving.frame_validator import FrameValidator
from .receiving.group_scheduler import GroupScheduler
from .receiving.idle_timer import IdleTimer
from .receiving.packet_checker import PacketChecker
from .receiving.packet_store import PacketStore
from .receiving.reorder_buffer import ReorderBuffer
from .receiving.session_tracker import SessionTracker
from .receiving.timing import receiver_timing

_LINKS = [
    Link("validator.frame", "session_tracker.i"),
    Link("session_tracker.o", "group_scheduler.i"),
    Link("group_scheduler.o", "dispatcher.command"),
    Link("dispatcher.fetch", "validator.fetch"),
    Link("validator.o", "dispatcher.i"),
    Link("dispatcher.job", "fec_decoder.job"),
    Link("dispatcher.o", "fec_decoder.i"),
    Link("fec_decoder.next_column", "dispatcher.next_column"),
    Link("fec_decoder.o", "dispatcher.rebuilt"),
    Link("dispatcher.descriptor", "packet_checker.descriptor"),
    Link("dispatcher.body", "packet_checker.body"),
    Link("packet_checker.request", "reorder_buffer.request"),
    Link("packet_checker.check", "reorder_buffer.check"),
    Link("reorder_buffer.release", "packet_store.release"),
]


class LinkReceiver(LinkCore):
    """Frames in; the packets that were sent out, once each, with lost ones rebuilt.

    Ports:
        i: frames. ``user``, read with ``last``, marks one as bad.
        o: packets, in order unless ``any_order``. Each leaves only when its whole frame has come.
        count_received, count_rebuilt, count_lost, count_repeated, count_refused: out.
    """

    counters = counter_fields(
        received="good frames",
        rebuilt="packets rebuilt",
        lost="packets given up",
        repeated="good frames that came twice, or too late",
        refused="frames that were bad, or not of this link",
    )

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        timeout: int | None = None,
        interleave: int | None = None,
        window: int | None = None,
        any_order: bool = False,
    ) -> None:
        core = Core(
            "receiver",
            code,
            data_width=data_width,
            max_packet=max_packet,
            timeout=timeout,
            interleave=interleave,
            window=window,
            any_order=any_order,
        )
        link, width = link_of(core), core.options["data_width"]
        frames = packet_fields(width, "a frame") | {
            "user": (1, "read with tlast: the frame is bad")
        }
        symbol, layout = word_format(width), layout_of(frames)
        downsizer = downsizing(layout)
        words = downsizer["downsizer"].layout if downsizer else layout
        padder = WordPadder(words, symbol, 8 * link.frame_words)
        front: dict[str, Any] = {"input_stage": SkidBuffer(layout), **downsizer, "padder": padder}
        front["validator"] = FrameValidator(link, padder.layout, symbol)
        back: dict[str, Any] = {"packet_store": PacketStore(link, symbol), **upsizing(width)}
        self._parts = front | back
        self._parts |= {
            "session_tracker": SessionTracker(link),
            "group_scheduler": GroupScheduler(link),
            "idle_timer": IdleTimer(symbol, core.options["timeout"]),
            "dispatcher": Dispatcher(link, symbol),
            "fec_decoder": FecDecoder(link, symbol),
            "packet_checker": PacketChecker(link, symbol),
            "reorder_buffer": ReorderBuffer(link),
        }
        links = chain("core.i", *front) + _LINKS + chain(*back, "core.o")
        timing = receiver_timing(link, width, front.values(), back["packet_store"])
        super().__init__(timing, self._parts, links, i=frames, o=packet_fields(width, "a packet"))

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        validator, dispatcher = self._parts["validator"], self._parts["dispatcher"]
        session_tracker = self._parts["session_tracker"]
        group_scheduler, idle_timer = self._parts["group_scheduler"], self._parts["idle_timer"]
        reorder_buffer, store = self._parts["reorder_buffer"], self._parts["packet_store"]
        # A flood of repeats leaves the scheduler no idle clock, so each of them counts as one.
        m.d.sync += idle_timer.ticks.eq(
            group_scheduler.is_idle & ~validator.is_receiving
            | group_scheduler.receives
            | group_scheduler.refuses
        )
        m.d.comb += [
            idle_timer.new_frame.eq(group_scheduler.new_frame),
            idle_timer.good_frame.eq(group_scheduler.receives),
            idle_timer.is_closed.eq(session_tracker.is_closed),
            idle_timer.timeout_taken.eq(group_scheduler.timeout_taken),
            group_scheduler.gap_elapsed.eq(idle_timer.gap_elapsed),
            group_scheduler.timed_out.eq(idle_timer.timed_out),
            store.body.eq(dispatcher.body.payload),
            store.is_body.eq(dispatcher.body.valid),
            store.slot.eq(reorder_buffer.slot),
            store.is_wanted.eq(reorder_buffer.is_wanted),
        ]
        return {
            "received": group_scheduler.receives,
            "rebuilt": reorder_buffer.rebuilds,
            "lost": reorder_buffer.lost,
            "repeated": group_scheduler.repeats + reorder_buffer.repeats,
            "refused": group_scheduler.refuses,
        }
