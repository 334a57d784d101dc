"""The fields of a frame in format 2, and what a core makes of them."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Const, Module, Value
from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.frames import POINTER_BITS, SESSION_BITS
from gebr_ref.link.settings import WORD_BYTES

from ...common.symbol_format import index_bits

ROUND_BITS = 4
BYTE_INDEX_BITS = index_bits(WORD_BYTES)
POSITION = {"lane": 4, "round": ROUND_BITS, "place": 8, "k": 8}
SIZES = {"r_less_one": 4, "interleave_less_one": 4}


class FrameFields:
    """``marks`` are what a data frame's trailer says of its body."""

    header = data.StructLayout(SIZES | POSITION | {"first": 32})
    header_constants: ClassVar[dict[str, int]] = {}
    # The lower half of a trailer. The upper half is the frame check.
    trailer = data.StructLayout({"session": SESSION_BITS, "pointer": POINTER_BITS, "one": 1})
    # So many bits of a frame's check tell it from another frame with the same number.
    digest_bits = 16

    def __init__(self, link: PacketLink) -> None:
        self.link = link

    @property
    def marks(self) -> dict[str, int]:
        """With its top bit set, the pointer says that no packet begins in the frame."""
        return {"pointer": index_bits(self.link.packet_words) + 1}

    def trailer_values(self, marks: data.View) -> dict[str, Any]:
        """Those that are not the session, or one of the marks as it is."""
        return {"pointer": marks.pointer.as_signed(), "one": 1}

    def is_our_header(self, header: data.View) -> Value:
        """Whatever has no good envelope has been turned away before."""
        return Const(1)

    def is_our_trailer(self, trailer: data.View) -> Value:
        return Const(1)

    def read_contents(self, m: Module, contents: data.View, verdict: data.View) -> Value:
        """Fills in what a verdict says of a body. Returns whether that is short enough."""
        last_byte = Cat(Const(-1, BYTE_INDEX_BITS), verdict.last_word)
        m.d.comb += [contents.last_byte.eq(last_byte), contents.pointer.eq(verdict.fields.pointer)]
        return Const(1)

    def has_packets(self, contents: data.View) -> Value:
        return Const(1)
