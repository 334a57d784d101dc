"""The RAM of a link's two cores, estimated without the seconds that generating them takes."""

from gebr_ref import PacketLink
from gebr_ref.link.settings import WORD_BYTES, words_for

from ..common.banked_ram import BANK_WORDS
from ..common.packet_fifo import fifo_depth
from ..common.symbol_format import index_bits
from .parts.words import WORD_BITS
from .receiving.layouts import open_groups, slots
from .variants import variant_of


def _banked(words: int) -> int:
    """A RAM has a power of two of words, or whole banks."""
    return min(1 << index_bits(words), words + -words % min(BANK_WORDS))


def ram_bytes(link: PacketLink) -> int:
    """That of the large RAMs, which hold packets, frames and parity."""
    plan = variant_of(link, WORD_BITS)[1](link, WORD_BITS).plan
    words = plan.store_rows + _banked(slots(link) * link.block_words)
    if link.max_frame:
        words += 2 * fifo_depth(2 * words_for(link.max_packet)) + fifo_depth(2 * link.frame_words)
    # A column in RAM has its row of local parity too.
    column_bytes = link.arrays * link.p * link.symbol_bits // 8
    return words * WORD_BYTES + (open_groups(link) + link.interleave) * link.r * column_bytes
