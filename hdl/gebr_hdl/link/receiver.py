from collections.abc import Mapping
from math import ceil
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code, PacketLink
from gebr_ref.link.session import FORGET_SECONDS

from ..common.block_core import chain
from ..common.stages import SkidBuffer
from ..common.symbol_format import SymbolFormat
from ..common.timer import Timer
from ..component import Link, layout_of
from ..core import core_of_arguments, taking_any_option
from .base import LinkCore, counter_fields, downsizing, packet_fields, upsizing
from .parts.packet_gate import PacketGate
from .parts.width_converters import Downsizer
from .parts.word_padder import WordPadder
from .parts.words import WORD_BITS, is_wide, word_format
from .receiving.block_mover import BlockMover
from .receiving.decoder_switch import DecoderSwitch
from .receiving.dispatcher import Dispatcher
from .receiving.envelope_stripper import EnvelopeStripper
from .receiving.fec_decoder import FecDecoder
from .receiving.frame_validator import FrameValidator
from .receiving.group_scheduler import GroupScheduler
from .receiving.idle_timer import IdleTimer
from .receiving.layouts import Opcode, open_groups
from .receiving.packet_checker import PacketChecker
from .receiving.packet_store import PacketStore
from .receiving.plan import receiver_plan
from .receiving.reorder_buffer import ReorderBuffer
from .receiving.request_arbiter import RequestArbiter
from .receiving.session_tracker import SessionTracker
from .receiving.timing import receiver_timing, wait_clocks
from .receiving.unpacker import Unpacker
from .rules import link_of
from .wide.envelope_stripper import WideEnvelopeStripper
from .wide.unpacker import WideUnpacker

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
_FORMAT_2_COUNTERS = {
    "lost_frames": "data frames given up",
    "dropped": "packets that were empty or too long",
    "skipped": "groups that were not repaired, for want of time",
}


class LinkReceiver(LinkCore):
    """Frames in; the packets that were sent out, once each, with lost ones rebuilt.

    Its options are those of :class:`gebr_hdl.Core`. Format 2 adds an envelope stripper before the
    blocks of format 1, an unpacker after them, and a second decoder if the wire needs one.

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
        link, width = link_of(core), core.options["data_width"]
        word, self._is_packed = word_format(width, link), link.format == 2
        self._plan = plan = receiver_plan(link, word)
        self.counters = counter_fields(**_COUNTERS, **_FORMAT_2_COUNTERS if self._is_packed else {})
        frames = packet_fields(width, "a frame")
        frames["user"] = (1, "read with tlast: the frame is bad")

        front = self._front(link, layout_of(frames), word)
        front["validator"] = validator = FrameValidator(link, plan, front["padder"].layout, word)
        back: dict[str, Any] = {"packet_store": PacketStore(link, plan, word)}
        wait, timeout = None, core.options["timeout"] or 1
        if self._is_packed:
            wait = timeout = wait_clocks(link, core.options["clock_mhz"])
            self._forget_clocks = int(FORGET_SECONDS * core.options["clock_mhz"] * 1e6)
            back["unpacker"] = (WideUnpacker if is_wide(word) else Unpacker)(link, word)
            if width < WORD_BITS:
                back["output_downsizer"] = Downsizer(back["unpacker"].o.payload.shape(), width)
        timing = receiver_timing(
            link, plan, word, width, front.values(), back.values(), validator.fetch_latency
        )
        back |= upsizing(max(word.width, WORD_BITS) if self._is_packed else word.width, width)
        if self._is_packed and "upsizer" in back:
            back["packet_gate"] = PacketGate(width, ceil(8 * link.max_packet / width))

        self._parts = front | back
        self._parts |= {
            "session_tracker": SessionTracker(link, plan),
            "group_scheduler": GroupScheduler(link, plan),
            "idle_timer": IdleTimer(word, timeout, link.open_round_timeouts),
            "dispatcher": Dispatcher(link, plan),
            "mover": BlockMover(link, plan, word),
            "switch": DecoderSwitch(link, plan, word),
            "packet_checker": PacketChecker(link, word),
            "arbiter": RequestArbiter(link),
            "reorder_buffer": ReorderBuffer(link, wait),
        }
        links = chain("core.i", *front) + _LINKS + chain(*back, "core.o")
        for at in range(plan.decoders):
            name = f"fec_decoder{at}"
            self._parts[name] = FecDecoder(link, word, open_groups(link) // plan.decoders)
            links += chain(f"switch.o{at}", name, f"switch.rebuilt{at}")
            links.append(Link(f"switch.job{at}", f"{name}.job"))
            links.append(Link(f"{name}.next_column", f"switch.next_column{at}"))
        super().__init__(timing, self._parts, links, i=frames, o=packet_fields(width, "a packet"))

    def _front(self, link: PacketLink, layout: Any, word: SymbolFormat) -> dict[str, Any]:
        front = downsizing(layout, word.width)
        # A wide padder's ready is a register already.
        if front or not is_wide(word):
            front = {"input_stage": SkidBuffer(layout)} | front
        narrow = front["downsizer"].layout if "downsizer" in front else layout
        front["padder"] = WordPadder(
            narrow, word, None if self._is_packed else 8 * link.frame_words
        )
        if self._is_packed:
            stripper = WideEnvelopeStripper if is_wide(word) else EnvelopeStripper
            front["stripper"] = stripper(link, front["padder"].layout, word)
        return front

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
        if self._plan.lanes > 1:
            m.d.comb += switch.is_data.eq(dispatcher.command.payload.opcode == Opcode.PUT)
            for at, is_sending in enumerate(switch.is_sending):
                m.d.comb += is_sending.eq(parts[f"fec_decoder{at}"].is_sending)
        self._wire_timers(m)
        counts = {
            "received": scheduler.receives,
            "rebuilt": checker.rebuilds,
            "lost": reorder_buffer.lost,
            "repeated": scheduler.repeats + mover.repeats,
            "refused": scheduler.refuses,
        }
        if self._is_packed:
            counts |= {
                "lost": parts["unpacker"].lost,
                "refused": scheduler.refuses + parts["stripper"].refuses,
                "lost_frames": reorder_buffer.lost,
                "dropped": parts["unpacker"].drops,
            }
            # A count that is left out stays at zero, and takes no logic.
            counts |= {"skipped": scheduler.skips} if self._plan.skips else {}
        return counts

    def _wire_timers(self, m: Module) -> None:
        parts = self._parts
        scheduler, timer = parts["group_scheduler"], parts["idle_timer"]
        tracker = parts["session_tracker"]
        # A flood of repeats leaves the scheduler no idle clock, so each of them counts as one.
        is_idle = scheduler.is_idle & ~parts["validator"].is_receiving
        m.d.sync += timer.ticks.eq(is_idle | scheduler.receives | scheduler.refuses)
        m.d.comb += timer.new_frame.eq(scheduler.new_frame)
        m.d.comb += scheduler.gap_elapsed.eq(timer.gap_elapsed)
        m.d.comb += [
            timer.good_frame.eq(scheduler.receives),
            # In format 2 the wait takes in the deadline, by which every round is closed.
            timer.is_closed.eq(1 if self._is_packed else tracker.is_closed),
            timer.timeout_taken.eq(scheduler.timeout_taken),
            scheduler.timed_out.eq(timer.timed_out),
        ]
        if not self._is_packed:
            return
        m.d.sync += parts["reorder_buffer"].distrusts.eq(
            tracker.conflicts | parts["packet_checker"].fails
        )
        is_working = scheduler.o.valid | ~parts["mover"].is_idle | parts["switch"].is_busy.any()
        m.d.sync += parts["reorder_buffer"].ticks.eq(timer.ticks & ~is_working)
        m.submodules.silence = silence = Timer(self._forget_clocks)
        m.d.comb += [silence.ticks.eq(1), silence.restarts.eq(scheduler.new_frame)]
        m.d.comb += tracker.is_silent.eq(silence.is_due)
