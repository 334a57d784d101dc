"""The first word of a frame in format 2. It gives the frame's length and the sender's settings."""

import struct
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

from ..code import is_prime
from .settings import MAX_COLUMNS, SYMBOL_BITS, WORD_BYTES, PacketLink
from .times import deadline_code

MAGIC = 0xB2
# The envelope, a header, one word of body and a trailer.
SHORTEST_FRAME = 4 * WORD_BYTES
# Each end of a two-way link sends something this often, and is gone if it is silent for so long.
KEEPALIVE_SECONDS, SILENT_SECONDS = 1, 5
# As a keepalive's deadline, it says that the end takes frames of any settings, and empty packets.
ANY_DEADLINE = 255
_FIELDS = struct.Struct("<BBHBB")


class FrameError(Exception):
    """The bytes are no frame of this link."""


class EnvelopeError(FrameError):
    """Not even their first word is."""


class Envelope(NamedTuple):
    """``length`` counts the envelope too. ``request`` is for the far end's sender; 0 is none."""

    p: int
    length: int
    symbol_bytes: int
    deadline_code: int
    request: int = 0

    @classmethod
    def of(cls, link: PacketLink, length: int, request: int = 0) -> "Envelope":
        deadline = deadline_code(link.deadline or 0)
        return cls(link.p, length, link.symbol_bits // 8, deadline, request)

    def packed(self) -> bytes:
        flags = self.symbol_bytes.bit_length() - 1 | self.request << 3
        fields = _FIELDS.pack(MAGIC, self.p, self.length, flags, self.deadline_code)
        return fields + (crc32(fields) & 0xFFFF).to_bytes(2, "little")


def keepalive(link: PacketLink, request: int = 0, *, takes_any: bool = False) -> bytes:
    """An envelope alone. Zeros follow it, so that Ethernet need not pad it."""
    envelope = Envelope.of(link, WORD_BYTES, request)
    if takes_any:
        envelope = envelope._replace(deadline_code=ANY_DEADLINE)
    return envelope.packed() + bytes(2 * WORD_BYTES)


@lru_cache(maxsize=1024)
def read_envelope(word: bytes, shortest: int = SHORTEST_FRAME) -> Envelope:
    """Raises :class:`EnvelopeError`. Only a keepalive is shorter than a frame."""
    if word[:1] != bytes([MAGIC]):
        is_older = word[:1] == bytes([MAGIC - 1])
        hint = ": its sender was given no --mtu or --max-frame" * is_older
        raise EnvelopeError(f"it is not in link format 2{hint}")
    if len(word) < WORD_BYTES:
        raise EnvelopeError("it is too short")
    _, p, length, flags, deadline = _FIELDS.unpack_from(word)
    envelope = Envelope(p, length, 1 << (flags & 7), deadline, flags >> 3)
    if envelope.packed() != word:
        raise EnvelopeError("its envelope is damaged")
    if length == WORD_BYTES < shortest:
        raise EnvelopeError("it is a keepalive of a two-way end, which needs gebr link tunnel here")
    is_possible = 2 < p <= MAX_COLUMNS and is_prime(p) and length >= shortest
    is_in_words = length % WORD_BYTES == 0 == (p - 1) * envelope.symbol_bytes % WORD_BYTES
    if not is_possible or not is_in_words or 8 * envelope.symbol_bytes not in SYMBOL_BITS:
        raise EnvelopeError("its envelope names settings that this release does not have")
    return envelope
