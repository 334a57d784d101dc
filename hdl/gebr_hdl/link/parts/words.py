"""Link format 1 as layouts, and how its words lie on a bus."""

from typing import Any

from amaranth.hdl import Module, Signal, ValueLike
from amaranth.lib import data, stream

from gebr_ref import PacketLink
from gebr_ref.link.frames import MAGIC, NUMBER_BITS, SESSION_BITS
from gebr_ref.link.settings import WORD_BYTES

from ...common.symbol_format import SymbolFormat, index_bits

WORD_BITS = 8 * WORD_BYTES
BYTE_INDEX_BITS = index_bits(WORD_BYTES)
ROUND_BITS = 4

HEADER = data.StructLayout(
    {
        "magic": 8,
        "lane": 4,
        "round": ROUND_BITS,
        "place": 8,
        "k": 8,
        "r_less_one": 4,
        "interleave_less_one": 4,
        "first": NUMBER_BITS,
    }
)
# The lower half of a trailer. The upper half is the frame check.
TRAILER_FIELDS = data.StructLayout(
    {"session": SESSION_BITS, "p": 8, "last_byte": BYTE_INDEX_BITS, "is_void": 1, "spare": 4}
)


def word_format(data_width: int) -> SymbolFormat:
    """Inside a core, a beat is never wider than a word."""
    width = min(data_width, WORD_BITS)
    return SymbolFormat(width, WORD_BITS // width)


def stream_of(**fields: Any) -> stream.Signature:
    return stream.Signature(data.StructLayout(fields))


def block_stream(symbol: SymbolFormat) -> stream.Signature:
    """Whole words, a beat at a time."""
    return stream_of(data=symbol.width, last=1)


def byte_stream(width: int) -> stream.Signature:
    return stream_of(data=width, keep=width // 8, last=1)


def group_fields(link: PacketLink) -> dict[str, int]:
    """What names a group."""
    return {"first": NUMBER_BITS, "round": ROUND_BITS, "lane": index_bits(link.interleave)}


def column_bits(link: PacketLink) -> int:
    return index_bits(link.k + link.r)


def header_word(m: Module, link: PacketLink, group: data.View, **fields: ValueLike) -> Any:
    """The header of one of a group's frames, as a plain value."""
    header = Signal(HEADER)
    fields |= {name: group[name] for name in group_fields(link)}
    fields |= {"magic": MAGIC, "interleave_less_one": link.interleave - 1}
    m.d.comb += [header[name].eq(value) for name, value in fields.items()]
    return header.as_value()
