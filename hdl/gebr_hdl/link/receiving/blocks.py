"""The receiver's latency and rate, from the latency that each block states."""

from collections.abc import Iterable
from math import ceil
from typing import Any

from gebr_ref import PacketLink
from gebr_ref.link.settings import words_for

from ...common.symbol_format import SymbolFormat
from ...component import Timing
from ..parts.packet_gate import PacketGate
from ..parts.words import WORD_BITS, beats_for, data_lag, is_wide
from .dispatcher import Dispatcher
from .group_scheduler import GroupScheduler
from .plan import ReceiverPlan, block_clocks
from .reorder_buffer import ReorderBuffer
from .reorder_table import ReorderTable
from .request_arbiter import RequestArbiter
from .session_tracker import SessionTracker

_TO_COMMAND = SessionTracker.latency + GroupScheduler.latency
# From a command to its fetch: the request, and a clock each for its answer and to offer the fetch.
_TO_FETCH = Dispatcher.latency + RequestArbiter.latency + ReorderBuffer.latency + 2
# The dispatcher waits so long for the mover to be idle, unless the two overlap.
_DRAIN_CLOCKS = 4


def receiver_timing(
    link: PacketLink,
    plan: ReceiverPlan,
    word: SymbolFormat,
    width: int,
    front: Iterable[Any],
    back: Iterable[Any],
    fetch_latency: int,
) -> Timing:
    """For frames of the longest size, and no loss. ``front`` and ``back`` are chains of blocks."""
    data_bytes, parity_bytes = link.frame_bytes(link.max_body)
    data_beats, parity_beats = (ceil(size * 8 / word.width) for size in (data_bytes, parity_bytes))
    # A block pauses for each row of local parity.
    block = beats_for(link.packet_words + 1, word)
    block += (link.arrays - 1) * link.symbol_bits // word.width
    arrival = data_beats - 1 + sum(one.latency for one in front) + _TO_COMMAND
    moving = _TO_FETCH + fetch_latency + block
    leaving = (1 if link.any_order else ReorderTable.latency) + sum(one.latency for one in back)
    if link.format == 2:
        # A packet leaves only when it is whole, and a long one spans frames.
        frames = ceil((words_for(link.max_packet) + 1) / link.packet_words)
        leaving += (frames - 1) * (
            block_clocks(link, word) + _TO_FETCH + _TO_COMMAND + 3 * word.beats
        )
        rounds = (frames - 1) // (link.k * link.interleave)
        leaving += rounds * link.r * link.interleave * max(parity_beats, _TO_COMMAND + _TO_FETCH)
        leaving += beats_for(min(words_for(link.max_packet), link.packet_words) + 1, word)
        leaving += width // word.width + 2 * plan.skips + word.beats
        if width > max(word.width, WORD_BITS):
            # It is stored again at the width of the bus, which closes the upsizer's gaps.
            leaving += ceil(8 * link.max_packet / max(word.width, WORD_BITS)) + PacketGate.latency
    elif width > word.width:
        leaving += min(width // word.width, link.packet_words)

    control = _TO_COMMAND + _TO_FETCH + _DRAIN_CLOCKS
    each = max(block_clocks(link, word), control if plan.overlaps else moving + _DRAIN_CLOCKS)
    work = link.k * each + (link.r + plan.overlaps) * control
    if is_wide(word):
        # Each packet leaves in whole beats, and the parity frames follow each other through the
        # control blocks.
        words = words_for(link.max_packet)
        leaving_beats = ceil(link.packet_words / (1 + words) * beats_for(words, word))
        work = (
            link.k * max(each, leaving_beats + ReorderTable.latency + data_lag(word))
            + control
            + link.r * (_TO_FETCH + 2)
        )
    return Timing(
        latency=arrival + moving + leaving,
        clocks_per_stripe=max(link.k * data_beats + link.r * parity_beats, work),
        input_beats=link.k * ceil(data_bytes * 8 / width) + link.r * ceil(parity_bytes * 8 / width),
        output_beats=link.k * ceil(link.max_body * 8 / width),
    )


def wait_clocks(link: PacketLink, clock_mhz: float) -> int:
    """In format 2, how long a missing frame may still come or be rebuilt."""
    return max(ceil(((link.deadline or 0) + (link.jitter or 0)) * clock_mhz * 1e6), 1)
