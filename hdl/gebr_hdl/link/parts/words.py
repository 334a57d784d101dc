"""The link formats as layouts, and how their words lie on a bus."""

from typing import Any

from amaranth.hdl import Module, Signal, Value, ValueLike
from amaranth.lib import data, stream

from gebr_ref import PacketLink
from gebr_ref.link.frames import MAGIC, POINTER_BITS, SESSION_BITS
from gebr_ref.link.packing import PACKET_NUMBER_BITS
from gebr_ref.link.settings import WORD_BYTES

from ...common.lookup import picked
from ...common.symbol_format import SymbolFormat, index_bits

WORD_BITS = 8 * WORD_BYTES
BYTE_INDEX_BITS = index_bits(WORD_BYTES)
ROUND_BITS = 4

# The word before each packet in format 2.
PACKET_HEADER = data.StructLayout({"length": 16, "spare": 16, "number": PACKET_NUMBER_BITS})


def header_layout(link: PacketLink) -> data.StructLayout:
    position = {"lane": 4, "round": ROUND_BITS, "place": 8, "k": 8}
    sizes, first = {"r_less_one": 4, "interleave_less_one": 4}, {"first": link.number_bits}
    if link.format == 1:
        return data.StructLayout({"magic": 8} | position | sizes | first)
    return data.StructLayout(sizes | position | first)


def trailer_layout(link: PacketLink) -> data.StructLayout:
    """The lower half of a trailer. The upper half is the frame check."""
    if link.format == 1:
        rest = {"p": 8, "last_byte": BYTE_INDEX_BITS, "is_void": 1, "spare": 4}
    else:
        rest = {"pointer": POINTER_BITS, "one": 1}
    return data.StructLayout({"session": SESSION_BITS} | rest)


def pointer_bits(link: PacketLink) -> int:
    """Of a pointer inside a core. With its top bit set, no packet begins in the frame."""
    return index_bits(link.packet_words) + 1


def word_format(data_width: int, link: PacketLink | None = None) -> SymbolFormat:
    """The bus inside a core, and the beats that a word takes. No beat is wider than a symbol."""
    width = min(data_width, link.symbol_bits if link else WORD_BITS)
    return SymbolFormat(width, max(WORD_BITS // width, 1))


def is_wide(word: SymbolFormat) -> bool:
    """Whether a beat holds several words."""
    return word.width > WORD_BITS


def data_lag(word: SymbolFormat) -> int:
    """How long a block's data follows its handshake, from a wide receiver's frame store on.

    The RAM is read only when a beat is taken, so no ``ready`` has a wide register to stop.
    """
    return 4 * is_wide(word)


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
    header = Signal(header_layout(link))
    fields |= {name: group[name] for name in group_fields(link)}
    fields["interleave_less_one"] = link.interleave - 1
    if link.format == 1:
        fields["magic"] = MAGIC
    m.d.comb += [header[name].eq(value) for name, value in fields.items()]
    return header.as_value()
