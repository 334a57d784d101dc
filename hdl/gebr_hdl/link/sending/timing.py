"""The sender's rate, and its times in clocks."""

from math import ceil

from gebr_ref import PacketLink
from gebr_ref.link.settings import WORD_BYTES, words_for

from ...common.symbol_format import SymbolFormat
from ...component import Timing
from ..parts.column_scanner import ColumnScanner
from ..parts.words import code_symbol
from .fec_encoder import FecEncoder
from .framer import Framer
from .trailer_inserter import TrailerInserter, trailer_delay

# From the end of one frame's body to the next frame's header.
_SCHEDULING_CLOCKS = 3


def frame_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """The most that a frame takes: in the encoder, or if it has few arrays, in the framer."""
    coding = link.arrays * link.p * code_symbol(link, word).beats + ColumnScanner.gap + word.beats
    if link.format == 1:
        return coding
    framing = (link.block_words + 3) * word.beats + trailer_delay(link) + _SCHEDULING_CLOCKS
    return max(coding, framing + word.beats + TrailerInserter.latency * (link.arrays < 8))


def hold_clocks(link: PacketLink, word: SymbolFormat, clock_mhz: float) -> int:
    return max(ceil((link.hold or 0) * clock_mhz * 1e6), frame_clocks(link, word))


def closing_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """From when a round must close until its last parity has left, with a packet's time before."""
    frames = link.r * link.interleave + 4
    return frames * frame_clocks(link, word) + words_for(link.max_packet) * word.beats


def round_clocks(link: PacketLink, word: SymbolFormat, clock_mhz: float) -> int:
    """How long a round may stay open, so that its parity has left by the deadline."""
    deadline = int((link.deadline or 0) * clock_mhz * 1e6)
    return max(deadline - closing_clocks(link, word), 1)


def sender_timing(link: PacketLink, word: SymbolFormat, width: int, latency: int) -> Timing:
    """``latency`` is the sum of those of the blocks on a frame's way."""
    data_bytes, parity_bytes = link.frame_bytes(link.max_body)
    data_beats, parity_beats = (ceil(8 * size / width) for size in (data_bytes, parity_bytes))
    if link.format == 2:
        # The first packet is stored whole, and then the frame is.
        latency += (words_for(link.max_packet) + 4) * word.beats + frame_clocks(link, word)
    elif width > word.width:
        # A wide beat leaves once it is full, or its frame ends.
        latency += min(width // 8, data_bytes) // WORD_BYTES
    # The encoder waits once a round for the next frame to reach it.
    turnaround = FecEncoder.latency + Framer.latency + TrailerInserter.latency + 2 * word.beats
    return Timing(
        latency=latency,
        clocks_per_stripe=(link.k + link.r) * frame_clocks(link, word) + turnaround,
        input_beats=link.k * ceil(8 * link.max_body / width),
        output_beats=link.k * data_beats + link.r * parity_beats,
    )
