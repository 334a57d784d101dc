"""A frame of either format: a header word, a body of words, and a trailer word with its check.

Format 2 puts an envelope before the header. docs/link-format.md has the bytes.
"""

import struct
from array import array
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np

from .envelope import SHORTEST_FRAME, Envelope, EnvelopeError, FrameError, read_envelope
from .settings import CHECK_ROUNDS, WORD_BYTES, PacketLink

MAGIC = 0xB1
ROUNDS = 16
SESSION_BITS = 16
SESSIONS = 1 << SESSION_BITS
# In format 2, the pointer of a frame in which no packet begins.
POINTER_BITS = 15
NO_POINTER = (1 << POINTER_BITS) - 1
_VOID = 8
_HEADER = struct.Struct("<BBBBI")
_TRAILER = struct.Struct("<II")
_FIRST, _FIRST_AT = struct.Struct("<I"), 12
# It skips a named tuple's own constructor, which is slow.
_new = tuple.__new__
_TOO_LONG = {
    1: "it is too long for this end's --max-packet",
    2: "it is too long for this end's --mtu or --max-frame",
}


class Coding(NamedTuple):
    """The settings that all frames of a run share, and that the two ends must agree on."""

    format: int
    p: int
    symbol_bytes: int
    interleave: int

    @classmethod
    def of(cls, link: PacketLink) -> "Coding":
        return cls(link.format, link.p, link.symbol_bits // 8, link.interleave)

    @property
    def number_bits(self) -> int:
        return 24 if self.format == 1 else 32


class Header(NamedTuple):
    """``first`` numbers the round's first data frame. In a data frame ``k`` is 0 and ``r`` is 1."""

    first: int
    round: int
    lane: int
    place: int
    k: int = 0
    r: int = 1

    def packed(self, link: PacketLink | Coding) -> bytes:
        first, round_number, lane, place, k, r = self
        group, sizes = lane | round_number << 4, r - 1 | link.interleave - 1 << 4
        if link.format == 1:
            return _HEADER.pack(MAGIC, group, place, k, sizes | first << 8)
        return _HEADER.pack(sizes, group, place, k, first)

    def number(self, link: PacketLink | Coding, place: int) -> int:
        """That of the data frame at ``place`` in this group."""
        return (self.first + place * link.interleave + self.lane) % (1 << link.number_bits)


class Frame(NamedTuple):
    """``block`` is what the code covers. A parity frame and a void one have an empty ``body``.

    In format 2, ``pointer`` is the word of the body at which its first new packet begins.
    """

    header: Header
    session: int
    block: bytes
    body: bytes
    coding: Coding
    pointer: int = NO_POINTER
    envelope: Envelope | None = None


def ahead(number: int, other: int, bits: int) -> int:
    """``number - other``, the short way round."""
    half = 1 << bits - 1
    return (number - other + half) % (2 * half) - half


@cache
def _round_function() -> Sequence[int]:
    """As a table, which Python is much faster at than at shifts. A list would miss the cache."""
    twice = np.arange(1 << 16, dtype=np.uint64) * 0x10001
    table = (twice >> 15 & twice >> 8 ^ twice >> 14) & 0xFFFF
    return array("H", table.tolist())


def frame_check(value: int, rounds: int) -> int:
    """An even number of rounds of the cipher Simon32 (Beaulieu and others, 2013), with no key.

    A CRC alone is linear, as the code is, so the sum of three good blocks would pass it.
    """
    high, low, mixed = value >> 16, value & 0xFFFF, _round_function()
    for _ in range(rounds // 2):
        low ^= mixed[high]
        high ^= mixed[low]
    return high << 16 | low


def padded(body: bytes) -> bytes:
    return body + bytes(-len(body) % WORD_BYTES)


def trailer(
    link: PacketLink,
    crc: int,
    session: int,
    length: int,
    is_void: bool = False,
    pointer: int = NO_POINTER,
) -> bytes:
    """``crc`` is that of the header and the padded body."""
    if link.format == 1:
        fields = session | link.p << 16 | ((length - 1) % WORD_BYTES | _VOID * is_void) << 24
    else:
        # A trailer is found as the last word that is not zero, so its top bit is set.
        fields = session | pointer << 16 | 1 << 31
    return _TRAILER.pack(fields, frame_check(crc ^ fields, link.check_rounds))


def _checked(raw: bytes, rounds: int) -> tuple[bytes, int]:
    """The frame up to its trailer, which is its last word that is not zero; and its fields."""
    end = -(-len(raw.rstrip(b"\0")) // WORD_BYTES) * WORD_BYTES
    if end < 3 * WORD_BYTES:
        raise FrameError("it is too short")
    if end != len(raw):
        raw = raw[:end].ljust(end, b"\0")
    fields, found = _TRAILER.unpack_from(raw, end - WORD_BYTES)
    if found != frame_check(crc32(raw[:-WORD_BYTES]) ^ fields, rounds):
        raise FrameError("its frame check is wrong")
    return raw, fields


@cache
def _coding(version: int, p: int, symbol_bytes: int, interleave: int) -> Coding:
    return Coding(version, p, symbol_bytes, interleave)


def _parsed_1(raw: bytes) -> Frame:
    raw, fields = _checked(raw, CHECK_ROUNDS[1])
    _, group, place, k, rest = _HEADER.unpack_from(raw)
    header = Header(rest >> 8, group >> 4, group & 15, place, k, (rest & 15) + 1)
    coding = _coding(1, fields >> 16 & 255, WORD_BYTES, (rest >> 4 & 15) + 1)
    block, tail = raw[WORD_BYTES : -WORD_BYTES if k else None], fields >> 24
    length = 0 if k or tail & _VOID else len(block) - 2 * WORD_BYTES + tail % WORD_BYTES + 1
    return Frame(header, fields % SESSIONS, block, block[:length], coding)


def _header_2(raw: bytes, p: int, symbol_bytes: int) -> tuple[Header, Coding]:
    sizes, group, place, k, first = _HEADER.unpack_from(raw)
    header = Header(first, group >> 4, group & 15, place, k, (sizes & 15) + 1)
    return header, _coding(2, p, symbol_bytes, (sizes >> 4) + 1)


def _parsed_2(raw: bytes, p: int, symbol_bytes: int, envelope: Envelope | None = None) -> Frame:
    raw, fields = _checked(raw, CHECK_ROUNDS[2])
    header, coding = _header_2(raw, p, symbol_bytes)
    body = raw[WORD_BYTES:-WORD_BYTES]
    if header.k:
        return Frame(header, fields % SESSIONS, body, b"", coding, NO_POINTER, envelope)
    pointer = fields >> 16 & NO_POINTER
    return Frame(header, fields % SESSIONS, raw[WORD_BYTES:], body, coding, pointer, envelope)


@lru_cache(maxsize=4096)
def _start_of(start: bytes) -> tuple[Envelope, Coding, tuple[int, ...]]:
    """What the envelope and the header say, up to ``first``. A run has few such starts."""
    envelope = read_envelope(start[:WORD_BYTES])
    header, coding = _header_2(padded(start[WORD_BYTES:]), envelope.p, envelope.symbol_bytes)
    _check_header(None, Frame(header, 0, b"", b"", coding))
    return envelope, coding, header[1:]


def _parsed_quickly(raw: bytes) -> Frame | None:
    """A good frame of format 2 with no padding, in half the time. Any other gives None."""
    if len(raw) < SHORTEST_FRAME:
        return None
    envelope, coding, position = _start_of(raw[:_FIRST_AT])
    fields, found = _TRAILER.unpack_from(raw, len(raw) - WORD_BYTES)
    crc = crc32(raw[WORD_BYTES:-WORD_BYTES])
    is_whole = len(raw) == envelope.length and fields >> 31
    if not is_whole or found != frame_check(crc ^ fields, CHECK_ROUNDS[2]):
        return None
    header = _new(Header, _FIRST.unpack_from(raw, _FIRST_AT) + position)
    session, body = fields % SESSIONS, raw[2 * WORD_BYTES : -WORD_BYTES]
    if header.k:
        return _new(Frame, (header, session, body, b"", coding, NO_POINTER, envelope))
    block, pointer = raw[2 * WORD_BYTES :], fields >> 16 & NO_POINTER
    return _new(Frame, (header, session, block, body, coding, pointer, envelope))


def parsed(link: PacketLink | None, raw: bytes) -> Frame:
    """Raises :class:`FrameError`. With no link, it takes any frame of format 2.

    In format 1, the body may still be longer than the link's longest packet.
    """
    if link is None and (frame := _parsed_quickly(raw)):
        return frame
    if link and link.format == 1:
        if not raw or raw[0] != MAGIC:
            is_newer = raw[:1] == bytes([MAGIC + 1])
            raise FrameError("it is not in link format 1" + "; give --mtu for format 2" * is_newer)
        if len(raw) > link.frame_words * WORD_BYTES:
            raise FrameError(_TOO_LONG[1])
        frame = _parsed_1(raw)
    else:
        envelope = read_envelope(raw[:WORD_BYTES])
        if link:
            _check_envelope(link, envelope)
        if len(raw) <= envelope.length - WORD_BYTES:
            raise FrameError("it is shorter than its envelope says")
        inside = raw[WORD_BYTES : envelope.length]
        frame = _parsed_2(inside, envelope.p, envelope.symbol_bytes, envelope)
    _check_header(link, frame)
    return frame


def parsed_block(coding: Coding, header: Header, block: bytes) -> Frame:
    """A data frame from its rebuilt block. Raises :class:`FrameError`."""
    raw = header.packed(coding) + block
    return _parsed_1(raw) if coding.format == 1 else _parsed_2(raw, coding.p, coding.symbol_bytes)


def _other_p(p: int, link: PacketLink) -> str:
    return f"its code has p = {p}, not {link.p}; give both ends the same -k, -r and --p"


def _check_envelope(link: PacketLink, envelope: Envelope) -> None:
    if envelope.p != link.p:
        raise EnvelopeError(_other_p(envelope.p, link))
    if 8 * envelope.symbol_bytes != link.symbol_bits:
        bits = 8 * envelope.symbol_bytes
        raise EnvelopeError(f"it was sent with --symbol-bits {bits}, not {link.symbol_bits}")
    if envelope.length > link.block_words * WORD_BYTES + link.frame_overhead:
        raise EnvelopeError(_TOO_LONG[2])


def _check_header(link: PacketLink | None, frame: Frame) -> None:
    (_, _, lane, place, k, r), (_, p, _, interleave) = frame.header, frame.coding
    most_k, most_r = (link.k, link.r) if link else (p - r, r)
    if link and p != link.p:
        raise FrameError(_other_p(p, link))
    if link and interleave != link.interleave:
        raise FrameError(f"it was sent with --interleave {interleave}, not {link.interleave}")
    fits = (k <= most_k and place < r <= most_r) if k else (place < most_k and r == 1)
    if not fits or lane >= interleave:
        raise FrameError(f"its group is larger than {most_k}+{most_r}")
    if link and len(frame.block) > link.block_words * WORD_BYTES:
        raise FrameError(_TOO_LONG[link.format])
