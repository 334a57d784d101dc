"""The fields of a frame in format 1."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data

from gebr_ref.link.frames import MAGIC, SESSION_BITS

from ...common.lookup import at_least
from ..parts.fields import BYTE_INDEX_BITS, POSITION, SIZES, FrameFields


class Format1Fields(FrameFields):
    header = data.StructLayout({"magic": 8} | POSITION | SIZES | {"first": 24})
    header_constants: ClassVar = {"magic": MAGIC}
    trailer = data.StructLayout(
        {"session": SESSION_BITS, "p": 8, "last_byte": BYTE_INDEX_BITS, "is_void": 1, "spare": 4}
    )
    digest_bits = 0

    @property
    def marks(self) -> dict[str, int]:
        return {"is_void": 1, "last_byte": BYTE_INDEX_BITS}

    def trailer_values(self, marks: data.View) -> dict[str, Any]:
        return {"p": self.link.p, "spare": 0}

    def is_our_header(self, header: data.View) -> Value:
        return header.magic == MAGIC

    def is_our_trailer(self, trailer: data.View) -> Value:
        return trailer.p == self.link.p

    def read_contents(self, m: Module, contents: data.View, verdict: data.View) -> Value:
        last_byte, is_void = (
            Cat(verdict.fields.last_byte, verdict.last_word),
            verdict.fields.is_void,
        )
        m.d.comb += [contents.last_byte.eq(last_byte), contents.is_void.eq(is_void)]
        return is_void | ~at_least(last_byte, self.link.max_packet)

    def has_packets(self, contents: data.View) -> Value:
        return ~contents.is_void
