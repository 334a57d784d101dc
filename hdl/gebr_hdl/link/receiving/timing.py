"""The receiver's latency and rate, from the latency that each block states."""

from collections.abc import Iterable
from typing import Any

from gebr_ref import PacketLink

from ...common.symbol_format import SymbolFormat
from ...component import Timing
from ..parts.column_scanner import ColumnScanner
from ..parts.words import WORD_BITS, word_format
from .group_scheduler import GroupScheduler
from .packet_checker import PacketChecker
from .packet_store import PacketStore
from .reorder_buffer import ReorderBuffer
from .reorder_table import ReorderTable
from .session_tracker import SessionTracker

# From the scheduler's command to the first beat of its block, but for the header's beats. The
# dispatcher takes a clock to see the command and one to make its request.
_TO_BLOCK = 2 + PacketChecker.latency + ReorderBuffer.latency
_TO_COMMAND = SessionTracker.latency + GroupScheduler.latency


def _block_clocks(link: PacketLink, symbol: SymbolFormat) -> int:
    """To pass the block of a longest packet, with a pause for each row of local parity."""
    return (link.packet_words + 1 + link.arrays - 1) * symbol.beats


def receiver_timing(
    link: PacketLink, width: int, front: Iterable[Any], store: PacketStore
) -> Timing:
    """For packets of the longest size, and no loss."""
    symbol = word_format(width)
    data_bytes, parity_bytes = link.frame_bytes(link.max_packet)
    data_beats, parity_beats = (size * 8 // symbol.width for size in (data_bytes, parity_bytes))
    to_release = 1 if link.any_order else ReorderTable.latency
    gathering = min(width // WORD_BITS, link.packet_words) * (width > WORD_BITS)
    arrival = data_beats - 1 + sum(block.latency for block in front) + _TO_COMMAND
    passing = _TO_BLOCK + symbol.beats + _block_clocks(link, symbol)
    latency = (
        arrival + passing + PacketChecker.check_latency + to_release + store.latency + gathering
    )

    frame_clocks = max(
        passing + PacketChecker.check_latency,
        link.arrays * link.p * symbol.beats + ColumnScanner.gap,
    )
    work = link.k * frame_clocks + link.r * (_TO_COMMAND + 1)
    return Timing(
        latency=latency,
        clocks_per_stripe=max(link.k * data_beats + link.r * parity_beats, work),
        input_beats=link.k * -(-data_bytes * 8 // width) + link.r * -(-parity_bytes * 8 // width),
        output_beats=link.k * -(-link.max_packet * 8 // width),
    )
