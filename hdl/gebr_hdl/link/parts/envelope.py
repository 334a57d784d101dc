"""Format 2's envelope. In a sender all of it is constant but the length and its check."""

from zlib import crc32

from amaranth.hdl import Cat, Const, Value
from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.envelope import Envelope
from gebr_ref.link.settings import WORD_BYTES

from ...common.crc import summed
from ...common.lookup import at_least
from .fields import BYTE_INDEX_BITS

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
    return summed(difference, responses, [Const(0)] * ENVELOPE["check"].width)


def envelope_faults(link: PacketLink, envelope: data.View, shortest: int) -> Value:
    """A bit for each way in which an envelope can be wrong."""
    ours = blank_envelope(link)
    longest = link.block_words * WORD_BYTES + link.frame_overhead
    # The other fields must be ours, so only these can change the check.
    change = check_change(envelope.length, ENVELOPE["length"].offset)
    free = Cat(envelope.request, envelope.deadline ^ ours.deadline)
    change ^= check_change(free, ENVELOPE["request"].offset)
    return Cat(
        envelope.magic != ours.magic,
        envelope.p != ours.p,
        (envelope.symbol != ours.symbol) | envelope.length[:BYTE_INDEX_BITS].any(),
        ~at_least(envelope.length, shortest),
        at_least(envelope.length, longest + 1),
        envelope.check ^ ours.check ^ change,
    )
