"""The receiver's blocks in format 2, on a bus of up to 64 bits; and the clocks that they take."""

from functools import cached_property
from math import ceil
from typing import Any, ClassVar

from amaranth.hdl import Module, Value
from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.session import FORGET_SECONDS
from gebr_ref.link.settings import WIRE_OVERHEAD, words_for

from ...common.packet_fifo import MARGIN
from ...common.stages import SkidBuffer
from ...common.symbol_format import index_bits
from ...common.timer import Timer
from ...component import Timing
from ...solver.address_generator import steps_of
from ...solver.program import Op, Program
from ..base import Parts, downsizing, upsizing
from ..parts.column_scanner import ColumnScanner
from ..parts.packet_gate import PacketGate
from ..parts.width_converters import Downsizer
from ..parts.word_padder import UnstalledPadder
from ..parts.words import WORD_BITS, beats_for, code_symbol, word_format
from .decoder_switch import DecoderSwitch
from .dispatcher import Dispatcher
from .envelope_stripper import EnvelopeStripper
from .fec_decoder import FecDecoder
from .frame_validator import FrameValidator
from .group_scheduler import GroupScheduler
from .packet_checker import PacketChecker
from .packet_store import PacketStore
from .plan import ReceiverPlan, plan_for
from .reorder_buffer import ReorderBuffer
from .reorder_table import ReorderTable
from .request_arbiter import RequestArbiter
from .session_tracker import SessionTracker
from .unpacker import Unpacker

_TO_COMMAND = SessionTracker.latency + GroupScheduler.latency
# From a command to its fetch: the request, and a clock each for its answer and to offer the fetch.
TO_FETCH = Dispatcher.latency + RequestArbiter.latency + ReorderBuffer.latency + 2
# The dispatcher waits so long for the mover to be idle, unless the two overlap.
DRAIN_CLOCKS = 4
CONTROL_CLOCKS = _TO_COMMAND + TO_FETCH + DRAIN_CLOCKS
# Clocks between two blocks; before a pass; before a block is sent; and before a solve.
_BLOCK_GAP, _PASS_GAP, _SEND_GAP, _SOLVE_GAP = 3, 4, 24, 30


class ReceiverBlocks:
    """Format 1 and the wide bus each have a subclass. ``timeout`` is format 1's."""

    validator, tracker, switch = FrameValidator, SessionTracker, DecoderSwitch
    decoder, packet_checker, packet_store = FecDecoder, PacketChecker, PacketStore
    stripper: Any = EnvelopeStripper
    unpacker: Any = Unpacker
    more_counters: ClassVar[dict[str, str]] = {
        "lost_frames": "data frames given up",
        "dropped": "packets that were empty or too long",
        "skipped": "groups that were not repaired, for want of time",
    }
    # A group's rebuilt blocks are checked within its solve.
    checking_clocks = 0

    def __init__(
        self, link: PacketLink, width: int, clock_hz: float = 0, timeout: int | None = None
    ) -> None:
        self.link, self.width, self.word = link, width, word_format(width, link)
        self.clock_hz, self.timeout = clock_hz, timeout

    def padding(self, frames: data.StructLayout, most_bytes: int | None = None) -> Parts:
        """The padder's ready comes from registers, so only a downsizer needs a stage before it."""
        front = downsizing(frames, self.word.width)
        if front:
            front, frames = {"input_stage": SkidBuffer(frames)} | front, front["downsizer"].layout
        return front | {"padder": UnstalledPadder(frames, self.word, most_bytes)}

    def front(self, frames: data.StructLayout) -> Parts:
        """The chain before the validator."""
        front = self.padding(frames)
        return front | {"stripper": self.stripper(self.link, front["padder"].layout, self.word)}

    def back(self) -> Parts:
        """The chain from the packet store on."""
        link, width = self.link, self.width
        back: Parts = {"packet_store": self.packet_store(link, self.word)}
        back["unpacker"] = unpacker = self.unpacker(link, self.word)
        if width < WORD_BITS:
            back["output_downsizer"] = Downsizer(unpacker.o.payload.shape(), width)
        back |= upsizing(max(self.word.width, WORD_BITS), width)
        if "upsizer" in back:
            back["packet_gate"] = PacketGate(width, ceil(8 * link.max_packet / width))
        return back

    def reorder_buffer(self) -> ReorderBuffer:
        return ReorderBuffer(self.link, self.wait_clocks)

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        """Returns what the counters gain in a clock, where that is this variant's own."""
        scheduler, timer, tracker = (
            parts[n] for n in ("group_scheduler", "idle_timer", "session_tracker")
        )
        reorder_buffer, unpacker = parts["reorder_buffer"], parts["unpacker"]
        # The wait takes in the deadline, by which every round is closed.
        m.d.comb += timer.is_closed.eq(1)
        m.d.sync += reorder_buffer.distrusts.eq(tracker.conflicts | parts["packet_checker"].fails)
        is_working = scheduler.o.valid | ~parts["mover"].is_idle | parts["switch"].is_busy.any()
        m.d.sync += reorder_buffer.ticks.eq(timer.ticks & ~is_working)
        m.submodules.silence = silence = Timer(self.forget_clocks)
        m.d.comb += [silence.ticks.eq(1), silence.restarts.eq(scheduler.new_frame)]
        m.d.comb += tracker.is_silent.eq(silence.is_due)
        counts = {
            "lost": unpacker.lost,
            "refused": scheduler.refuses + parts["stripper"].refuses,
            "lost_frames": reorder_buffer.lost,
            "dropped": unpacker.drops,
        }
        # A count that is left out stays at zero, and takes no logic.
        return counts | ({"skipped": scheduler.skips} if self.plan.skips else {})

    @property
    def wait_clocks(self) -> int:
        """How long a missing frame may still come or be rebuilt."""
        return max(ceil(((self.link.deadline or 0) + (self.link.jitter or 0)) * self.clock_hz), 1)

    @property
    def forget_clocks(self) -> int:
        return int(FORGET_SECONDS * self.clock_hz)

    @property
    def wire_clocks(self) -> float:
        """What a longest frame takes on a wire as fast as the core's inner bus."""
        return (self.link.frame_bytes(self.link.max_body)[1] + WIRE_OVERHEAD) * 8 / self.word.width

    @property
    def block_clocks(self) -> int:
        """To add a longest block to a group's syndromes."""
        rows, beats = self.link.arrays * self.link.p, code_symbol(self.link, self.word).beats
        return rows * beats + ColumnScanner.gap + _BLOCK_GAP

    @property
    def solve_clocks(self) -> int:
        """With r erasures, as many of them in the data as can be."""
        link, beats = self.link, code_symbol(self.link, self.word).beats
        clocks = _SOLVE_GAP + link.k + link.r
        for one, _ in Program(link.code, False, True).run(link.r, min(link.k, link.r)):
            arrays = 1 if one.op in (Op.TURN, Op.REPORT) else link.arrays
            clocks += self.pass_clocks(one, arrays * (steps_of(link.code, beats, one).total() + 1))
        return clocks

    def pass_clocks(self, one: Any, steps: int) -> int:
        return steps + _PASS_GAP + (_SEND_GAP + self.word.beats) * (one.op is Op.SEND)

    @cached_property
    def plan(self) -> ReceiverPlan:
        plan = self.decoding_plan()
        return plan._replace(store_rows=1 << index_bits(self.store_rows(plan.waiting_frames)))

    def decoding_plan(self) -> ReceiverPlan:
        clocks = (self.wire_clocks, self.block_clocks, self.solve_clocks, self.checking_clocks)
        return plan_for(self.link, *clocks)

    def store_rows(self, frames: int) -> int:
        return frames * self.link.frame_words + ceil(MARGIN / self.word.beats)

    def leaving_clocks(self, parity_beats: int) -> int:
        """A packet leaves only when it is whole, and a long one spans frames."""
        link, word, words = self.link, self.word, words_for(self.link.max_packet)
        frames = ceil((words + 1) / link.packet_words)
        rounds = (frames - 1) // (link.k * link.interleave)
        clocks = (frames - 1) * (self.block_clocks + TO_FETCH + _TO_COMMAND + 3 * word.beats)
        clocks += rounds * link.r * link.interleave * max(parity_beats, _TO_COMMAND + TO_FETCH)
        clocks += beats_for(min(words, link.packet_words) + 1, word)
        clocks += self.width // word.width + 2 * self.plan.skips + word.beats
        if self.width > (inner := max(word.width, WORD_BITS)):
            # It is stored again at the width of the bus, which closes the upsizer's gaps.
            clocks += ceil(8 * link.max_packet / inner)
        return ReorderTable.latency + clocks

    def group_clocks(self, moving: int) -> int:
        """The work on a group with no loss. A block takes ``moving`` from its command on."""
        each = max(self.block_clocks, CONTROL_CLOCKS)
        return self.link.k * each + (self.link.r + 1) * CONTROL_CLOCKS

    def timing(self, front: Parts, back: Parts) -> Timing:
        """For frames of the longest size, and no loss."""
        link, word = self.link, self.word
        sizes = link.frame_bytes(link.max_body)
        data_beats, parity_beats = (ceil(size * 8 / word.width) for size in sizes)
        data_in, parity_in = (ceil(size * 8 / self.width) for size in sizes)
        # A block pauses for each row of local parity.
        block = beats_for(link.packet_words + 1, word)
        block += (link.arrays - 1) * link.symbol_bits // word.width
        moving = TO_FETCH + front["validator"].fetch_latency + block
        chains = sum(one.latency for name, one in (front | back).items() if name != "upsizer")
        arriving = link.k * data_beats + link.r * parity_beats
        return Timing(
            latency=data_beats
            - 1
            + chains
            + _TO_COMMAND
            + moving
            + self.leaving_clocks(parity_beats),
            clocks_per_stripe=max(arriving, self.group_clocks(moving)),
            input_beats=link.k * data_in + link.r * parity_in,
            output_beats=link.k * ceil(link.max_body * 8 / self.width),
        )
