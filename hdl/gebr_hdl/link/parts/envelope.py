"""Format 2's envelope. In a sender all of it is constant but the length and its check."""

from functools import reduce
from operator import xor
from zlib import crc32

from amaranth.hdl import Cat, Const, Value
from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.envelope import Envelope

ENVELOPE = data.StructLayout(
    {"magic": 8, "p": 8, "length": 16, "symbol": 3, "request": 5, "deadline": 8, "check": 16}
)
_FIELD_BYTES = 6


def blank_envelope(link: PacketLink) -> data.Const:
    """That of a frame with length 0."""
    return ENVELOPE.from_bits(int.from_bytes(Envelope.of(link, 0).packed(), "little"))


def check_change(difference: Value, offset: int) -> Value:
    """What XORing ``difference`` into an envelope, from bit ``offset`` on, does to its check."""

    def check(fields: int) -> int:
        return crc32(fields.to_bytes(_FIELD_BYTES, "little"))

    responses = [check(1 << offset + at) ^ check(0) for at in range(len(difference))]
    return Cat(
        reduce(
            xor, (difference[at] for at, one in enumerate(responses) if one >> bit & 1), Const(0)
        )
        for bit in range(ENVELOPE["check"].width)
    )
