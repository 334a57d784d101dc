"""Link format 1: a header word, a body of words, and a trailer word with the frame check."""

import struct
from typing import NamedTuple
from zlib import crc32

from .settings import WORD_BYTES, PacketLink

MAGIC = 0xB1
NUMBER_BITS = 24
NUMBERS = 1 << NUMBER_BITS
ROUNDS = 16
SESSION_BITS = 16
SESSIONS = 1 << SESSION_BITS
CHECK_ROUNDS = 4
_VOID = 8
_HEADER = struct.Struct("<BBBBI")
_TRAILER = struct.Struct("<II")


class FrameError(Exception):
    """The bytes are no frame of this link."""


class Header(NamedTuple):
    """``first`` numbers the round's first packet. ``k`` is 0 in a data frame, and ``r`` is 1."""

    first: int
    round: int
    lane: int
    place: int
    k: int = 0
    r: int = 1

    def packed(self, link: PacketLink) -> bytes:
        rest = self.r - 1 | link.interleave - 1 << 4 | self.first << 8
        return _HEADER.pack(MAGIC, self.lane | self.round << 4, self.place, self.k, rest)

    def number(self, link: PacketLink, place: int) -> int:
        """That of the packet at ``place`` in this group."""
        return (self.first + place * link.interleave + self.lane) % NUMBERS


class Frame(NamedTuple):
    """``block`` is what the code covers. A parity frame and a void one have an empty ``packet``."""

    header: Header
    session: int
    block: bytes
    packet: bytes


def ahead(number: int, other: int, bits: int = NUMBER_BITS) -> int:
    """``number - other``, the short way round."""
    half = 1 << bits - 1
    return (number - other + half) % (2 * half) - half


def frame_check(value: int) -> int:
    """Four rounds of the cipher Simon32 (Beaulieu and others, 2013), with no key.

    A CRC alone is linear, as the code is, so the sum of three good blocks would pass it.
    """
    high, low = value >> 16, value & 0xFFFF
    for _ in range(CHECK_ROUNDS):
        twice = high * 0x10001
        high, low = (low ^ twice >> 15 & twice >> 8 ^ twice >> 14) & 0xFFFF, high
    return high << 16 | low


def padded(body: bytes) -> bytes:
    return body + bytes(-len(body) % WORD_BYTES)


def trailer(link: PacketLink, crc: int, session: int, length: int, is_void: bool = False) -> bytes:
    """``crc`` is that of the header and the padded body."""
    fields = session | link.p << 16 | ((length - 1) % WORD_BYTES | _VOID * is_void) << 24
    return _TRAILER.pack(fields, frame_check(crc ^ fields))


def _checked(raw: bytes) -> tuple[bytes, int]:
    """The frame up to its trailer, which is its last word that is not zero; and its fields."""
    end = -(-len(raw.rstrip(b"\0")) // WORD_BYTES) * WORD_BYTES
    if end < 3 * WORD_BYTES:
        raise FrameError("it is too short")
    raw = raw[:end].ljust(end, b"\0")
    fields, found = _TRAILER.unpack_from(raw, end - WORD_BYTES)
    if found != frame_check(crc32(raw[:-WORD_BYTES]) ^ fields):
        raise FrameError("its frame check is wrong")
    return raw, fields


def parsed(link: PacketLink, raw: bytes) -> Frame:
    """Raises :class:`FrameError`. ``packet`` may still be longer than the link allows."""
    if not raw or raw[0] != MAGIC:
        raise FrameError("it is not in link format 1")
    too_long = "it is too long for this end's --max-packet"
    if len(raw) > link.frame_words * WORD_BYTES:
        raise FrameError(too_long)
    raw, fields = _checked(raw)
    _, group, place, k, rest = _HEADER.unpack_from(raw)
    header = Header(rest >> 8, group >> 4, group & 15, place, k, (rest & 15) + 1)
    _check_settings(link, header, p=fields >> 16 & 255, interleave=(rest >> 4 & 15) + 1)
    block = raw[WORD_BYTES : -WORD_BYTES if k else None]
    if len(block) > link.block_words * WORD_BYTES:
        raise FrameError(too_long)
    tail = fields >> 24
    length = 0 if k or tail & _VOID else len(block) - 2 * WORD_BYTES + tail % WORD_BYTES + 1
    return Frame(header, fields % SESSIONS, block, block[:length])


def _check_settings(link: PacketLink, header: Header, p: int, interleave: int) -> None:
    if p != link.p:
        raise FrameError(
            f"its code has p = {p}, not {link.p}; give both ends the same -k, -r and --p"
        )
    if interleave != link.interleave:
        raise FrameError(f"it was sent with --interleave {interleave}, not {link.interleave}")
    if header.k:
        fits = header.k <= link.k and header.place < header.r <= link.r
    else:
        fits = header.place < link.k and header.r == 1
    if not fits or header.lane >= interleave:
        raise FrameError(f"its group is larger than {link.k}+{link.r}")
