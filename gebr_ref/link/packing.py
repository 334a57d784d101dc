"""Format 2 carries packets as one run of words, cut into the bodies of frames.

Each packet is a word with its length and its number, and then its bytes, padded to whole words.
"""

import struct
from collections.abc import Callable

from .frames import NO_POINTER, ahead
from .settings import WORD_BYTES, words_for

PACKET_NUMBER_BITS = 32
_PACKET_HEADER = struct.Struct("<HxxI")
_NUMBERS = 1 << PACKET_NUMBER_BITS
_PADDING = [bytes(-length % WORD_BYTES) for length in range(WORD_BYTES)]

# A frame's body, and the word of it at which its first new packet begins.
Body = tuple[bytes, int]


class BodyWriter:
    """``max_body`` may change at any time. A body that is open keeps the limit that it had."""

    def __init__(self, max_body: int) -> None:
        self.max_body = self._open_limit = max_body
        self._number = 0
        self._parts: list[bytes] = []
        self._size, self._pointer = 0, NO_POINTER

    @property
    def is_open(self) -> bool:
        """Whether a body with room waits for more packets."""
        return bool(self._size)

    def add(self, packet: bytes) -> list[Body]:
        """The bodies that this packet fills."""
        length, most = len(packet), self.max_body
        if not self._size:
            self._open_limit = most
        if self._pointer == NO_POINTER:
            self._pointer = self._size // WORD_BYTES
        padding = _PADDING[length % WORD_BYTES]
        self._parts += (_PACKET_HEADER.pack(length, self._number), packet, padding)
        self._number = (self._number + 1) % _NUMBERS
        self._size += WORD_BYTES + length + len(padding)
        if self._size < self._open_limit:
            return []
        words, first, self._open_limit = b"".join(self._parts), self._open_limit, most
        full, bodies = self._size - (self._size - first) % most, [(words[:first], self._pointer)]
        for start in range(first, full, most):
            bodies.append((words[start : start + most], NO_POINTER))
        self._parts, self._size, self._pointer = [words[full:]], self._size - full, NO_POINTER
        return bodies

    def close(self) -> list[Body]:
        """The body that has room, if there is one."""
        bodies = [(b"".join(self._parts), self._pointer)] if self._size else []
        self._parts, self._size, self._pointer = [], 0, NO_POINTER
        return bodies


class BodyReader:
    """Counts each packet that it cannot deliver as ``lost``, or as ``dropped`` for its length.

    ``is_wanted`` gets the number of each whole packet, and may keep that from being delivered.
    """

    def __init__(
        self,
        lengths: range,
        counters: dict[str, int],
        is_wanted: Callable[[int], bool] | None = None,
    ) -> None:
        self._lengths, self._counters, self._is_wanted = lengths, counters, is_wanted
        self.restart(is_from_start=False)

    @property
    def is_open(self) -> bool:
        """Whether it holds the start of a packet that goes on in the next frame."""
        return bool(self._partial)

    def restart(self, is_from_start: bool) -> None:
        """Follow a new run. If it is joined late, the packets before that are not counted."""
        self._next_frame = -1
        self._next_packet = 0 if is_from_start else None
        self._partial = b""

    def drop_open_packet(self) -> None:
        self._partial = b""

    def _continues(self, body: bytes, start: int) -> bool:
        """Whether a body's first new packet is the one after the open one, in place and number."""
        length, number = _PACKET_HEADER.unpack_from(self._partial)
        rest = WORD_BYTES * (1 + words_for(length)) - len(self._partial)
        if rest >= len(body):
            return start >= len(body)
        return (
            start == rest and _PACKET_HEADER.unpack_from(body, rest)[1] == (number + 1) % _NUMBERS
        )

    def add(self, number: int, body: bytes, pointer: int) -> list[bytes]:
        """The packets that end in the body of data frame ``number``."""
        start = pointer * WORD_BYTES
        if self._partial and number == self._next_frame and self._continues(body, start):
            words = self._partial + body
        else:
            words = body[start:]
        self._next_frame, packets, at = (number + 1) % _NUMBERS, [], 0
        while at < len(words):
            length, packet_number = _PACKET_HEADER.unpack_from(words, at)
            end = at + WORD_BYTES + length
            if end > len(words):
                break
            if packet_number != self._next_packet and self._next_packet is not None:
                # Numbers that go back are of another run, and say nothing of losses.
                missing = ahead(packet_number, self._next_packet, PACKET_NUMBER_BITS)
                self._counters["lost"] += max(missing, 0)
            self._next_packet = (packet_number + 1) % _NUMBERS
            if length not in self._lengths:
                self._counters["dropped"] += 1
            elif self._is_wanted is None or self._is_wanted(packet_number):
                packets.append(words[at + WORD_BYTES : end])
            at = end + -length % WORD_BYTES
        self._partial = words[at:]
        return packets
