"""The link formats as layouts, and how their words lie on a bus."""

from typing import Any

from amaranth.hdl import Module, Signal, Value, ValueLike
from amaranth.lib import data, stream

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS
from gebr_ref.link.settings import WORD_BYTES

from ...common.lookup import picked
from ...common.symbol_format import SymbolFormat, index_bits
from ..format_1.fields import Format1Fields
from .fields import ROUND_BITS, FrameFields

WORD_BITS = 8 * WORD_BYTES

# The word before each packet in format 2.
PACKET_HEADER = data.StructLayout({"length": 16, "spare": 16, "number": PACKET_NUMBER_BITS})


def fields_of(link: PacketLink) -> FrameFields:
    return {1: Format1Fields, 2: FrameFields}[link.format](link)


def word_format(data_width: int, link: PacketLink | None = None) -> SymbolFormat:
    """The bus inside a core, and the beats that a word takes. No beat is wider than a symbol."""
    width = min(data_width, link.symbol_bits if link else WORD_BITS)
    return SymbolFormat(width, max(WORD_BITS // width, 1))


def beats_for(words: int, word: SymbolFormat) -> int:
    return -(-words * WORD_BITS // word.width)


def code_symbol(link: PacketLink, word: SymbolFormat) -> SymbolFormat:
    """A symbol of the code on that same bus. By default it is a word."""
    return SymbolFormat(word.width, link.symbol_bits // word.width)


def beat_of(word: Value, place: Value, width: int) -> Value:
    return picked(place, [word[at : at + width] for at in range(0, WORD_BITS, width)])


def stream_of(**fields: Any) -> stream.Signature:
    return stream.Signature(data.StructLayout(fields))


def block_stream(symbol: SymbolFormat) -> stream.Signature:
    """Whole words, a beat at a time."""
    return stream_of(data=symbol.width, last=1)


def byte_stream(width: int) -> stream.Signature:
    return stream_of(data=width, keep=width // 8, last=1)


def group_fields(link: PacketLink) -> dict[str, int]:
    """What names a group."""
    return {"first": link.number_bits, "round": ROUND_BITS, "lane": index_bits(link.interleave)}


def column_bits(link: PacketLink) -> int:
    return index_bits(link.k + link.r)


def header_word(m: Module, link: PacketLink, group: data.View, **fields: ValueLike) -> Any:
    """The header of one of a group's frames, as a plain value."""
    header = Signal(fields_of(link).header)
    fields |= {name: group[name] for name in group_fields(link)}
    fields["interleave_less_one"] = link.interleave - 1
    fields |= fields_of(link).header_constants
    m.d.comb += [header[name].eq(value) for name, value in fields.items()]
    return header.as_value()
