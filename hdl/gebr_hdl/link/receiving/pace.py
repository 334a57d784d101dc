"""The receiver's latency and rate, from the latency that each block states."""

from collections.abc import Iterable
from typing import Any

from gebr_ref import PacketLink

from ...component import Timing
from ...stream.parts.shape import Shape
from ..parts.spreader import Spreader
from ..parts.words import WORD_BITS, word_shape
from .courier import Courier
from .follower import Follower
from .ledger import Ledger
from .packet_store import PacketStore
from .tracker import Tracker
from .window import Window

# From the tracker's order to the first beat of its block, but for the header's beats.
_TO_BLOCK = len(("IDLE", "ASK")) + Courier.latency + Ledger.latency
_TO_ORDER = Follower.latency + Tracker.latency


def _block_clocks(link: PacketLink, shape: Shape) -> int:
    """To pass the block of a longest packet, with a pause for each row of local parity."""
    return (link.packet_words + 1 + link.arrays - 1) * shape.beats


def receiver_timing(
    link: PacketLink, width: int, front: Iterable[Any], store: PacketStore
) -> Timing:
    """For packets of the longest size, and no loss."""
    shape = word_shape(width)
    data_bytes, parity_bytes = link.frame_bytes(link.max_packet)
    data_beats, parity_beats = (size * 8 // shape.width for size in (data_bytes, parity_bytes))
    to_release = 1 if link.any_order else Window.latency
    gathering = min(width // WORD_BITS, link.packet_words) * (width > WORD_BITS)
    arrival = data_beats - 1 + sum(block.latency for block in front) + _TO_ORDER
    passing = _TO_BLOCK + shape.beats + _block_clocks(link, shape)
    latency = arrival + passing + Courier.receipt_latency + to_release + store.latency + gathering

    frame_clocks = max(
        passing + Courier.receipt_latency, link.arrays * link.p * shape.beats + Spreader.gap
    )
    work = link.k * frame_clocks + link.r * (_TO_ORDER + 1)
    return Timing(
        latency=latency,
        clocks_per_stripe=max(link.k * data_beats + link.r * parity_beats, work),
        input_beats=link.k * -(-data_bytes * 8 // width) + link.r * -(-parity_bytes * 8 // width),
        output_beats=link.k * -(-link.max_packet * 8 // width),
    )
