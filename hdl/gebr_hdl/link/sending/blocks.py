"""The sender's rate, and its times in clocks."""

from math import ceil

from gebr_ref import PacketLink
from gebr_ref.link.settings import WORD_BYTES, words_for

from ...common.symbol_format import SymbolFormat
from ...component import Timing
from ..parts.column_scanner import ColumnScanner
from ..parts.words import WORD_BITS, code_symbol, is_wide
from .fec_encoder import FecEncoder
from .framer import Framer
from .trailer_inserter import TrailerInserter, trailer_delay

# From the end of one frame's body to the next frame's header.
_SCHEDULING_CLOCKS = 3
# On a wide bus, the most from a frame's header until the encoder has begun on its block.
_WIDE_PIPELINE_CLOCKS = 24


def frame_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """The most that a frame takes: in the encoder, or if it has few arrays, in the framer."""
    coding = link.arrays * link.p * code_symbol(link, word).beats + ColumnScanner.gap
    if is_wide(word):
        framing = link.block_words * WORD_BITS // word.width + _SCHEDULING_CLOCKS + 1
        # The scheduler runs no more than a frame ahead of the encoder.
        return max(coding + (link.arrays == 1), framing, _WIDE_PIPELINE_CLOCKS + _SCHEDULING_CLOCKS)
    coding += word.beats
    if link.format == 1:
        return coding
    framing = (link.block_words + 3) * word.beats + trailer_delay(link) + _SCHEDULING_CLOCKS
    return max(coding, framing + word.beats + TrailerInserter.latency * (link.arrays < 8))


def packet_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """What the longest packet takes to come in."""
    return ceil(words_for(link.max_packet) * WORD_BITS / word.width)


def hold_clocks(link: PacketLink, word: SymbolFormat, clock_mhz: float) -> int:
    return max(ceil((link.hold or 0) * clock_mhz * 1e6), frame_clocks(link, word))


def closing_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """From when a round must close until its last parity has left, with a packet's time before."""
    frames = link.r * link.interleave + 4
    return frames * frame_clocks(link, word) + packet_clocks(link, word)


def round_clocks(link: PacketLink, word: SymbolFormat, clock_mhz: float) -> int:
    """How long a round may stay open, so that its parity has left by the deadline."""
    deadline = int((link.deadline or 0) * clock_mhz * 1e6)
    return max(deadline - closing_clocks(link, word), 1)


def sender_timing(link: PacketLink, word: SymbolFormat, width: int, latency: int) -> Timing:
    """``latency`` is the sum of those of the blocks on a frame's way."""
    data_bytes, parity_bytes = link.frame_bytes(link.max_body)
    data_beats, parity_beats = (ceil(8 * size / width) for size in (data_bytes, parity_bytes))
    frame = body = frame_clocks(link, word)
    if is_wide(word):
        # The packer takes no more than one packet a clock, and a clock more for some headers.
        packets = link.packet_words / (1 + words_for(link.max_packet))
        body = max(frame, ceil(packets * (packet_clocks(link, word) + 1)) + _SCHEDULING_CLOCKS)
    if link.format == 2:
        # The first packet is stored whole, and then the frame is.
        latency += packet_clocks(link, word) + 4 * word.beats + body
    elif width > word.width:
        # A wide beat leaves once it is full, or its frame ends.
        latency += min(width // 8, data_bytes) // WORD_BYTES
    # The encoder waits once a round for the next frame to reach it.
    inserting = _WIDE_PIPELINE_CLOCKS if is_wide(word) else TrailerInserter.latency
    turnaround = FecEncoder.latency_for(word) + Framer.latency + inserting + 2 * word.beats
    return Timing(
        latency=latency,
        clocks_per_stripe=link.k * body + link.r * frame + turnaround,
        input_beats=link.k * ceil(8 * link.max_body / width),
        output_beats=link.k * data_beats + link.r * parity_beats,
    )
