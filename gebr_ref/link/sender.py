"""Packets in, frames out."""

import secrets
from zlib import crc32

from ..errors import check_range
from .blocks import rebuilt
from .frames import NUMBERS, ROUNDS, SESSIONS, Header, padded, trailer
from .settings import WORD_BYTES, PacketLink


def random_session() -> int:
    return 1 + secrets.randbelow(SESSIONS - 1)


class Sender:
    """The sending end of a link. It has no clock: call :meth:`flush` when packets pause.

    ``session`` tells this run from others, and is random by default. With 0 it is taken from the
    first packet, as the core takes it. ``first`` is that packet's number. ``counters`` has the
    ``packets`` that were sent and those that were ``dropped``.
    """

    def __init__(self, link: PacketLink, *, session: int | None = None, first: int = 0) -> None:
        session = random_session() if session is None else session
        check_range("the session", session, 0, SESSIONS - 1)
        check_range("the first packet's number", first, 0, NUMBERS - 1)
        self.counters = {"packets": 0, "dropped": 0}
        self._link, self._session = link, session or None
        self._first, self._round = first, 0
        self._code = self._next_code = (link.k, link.r)
        self._blocks: list[bytes] = []

    def set_code(self, k: int, r: int) -> None:
        """Use a smaller code, from the next round on."""
        check_range("k", k, 1, self._link.k)
        check_range("r", r, 1, self._link.r)
        self._next_code = (k, r)

    def send(self, packet: bytes) -> list[bytes]:
        """The packet's frame, and the parity frames if it fills a round.

        An empty packet is dropped. So is one that is too long, but the core learns that only when
        most of it has left. Both therefore send its start as a void frame, which delivers nothing.
        """
        link, is_void = self._link, len(packet) > self._link.max_packet
        self.counters["dropped" if is_void or not packet else "packets"] += 1
        if not packet:
            return []
        if not self._blocks:
            self._code = self._next_code
        place, lane = divmod(len(self._blocks), link.interleave)
        header = Header(self._first, self._round, lane, place)
        frame = self._frame(header, bytes(packet[: link.packet_words * WORD_BYTES]), is_void)
        self._blocks.append(frame[WORD_BYTES:])
        is_full = len(self._blocks) == self._code[0] * link.interleave
        return [frame, *self.flush()] if is_full else [frame]

    def flush(self) -> list[bytes]:
        """Close the open round, if there is one. Returns its parity frames."""
        blocks, depth, r = self._blocks, self._link.interleave, self._code[1]
        groups = []
        # The groups go on taking turns, so that no burst hits one of them more than its share.
        for lane in ((len(blocks) + turn) % depth for turn in range(depth)):
            if data := dict(enumerate(blocks[lane::depth])):
                k = len(data)
                parity = enumerate(rebuilt(self._link.p, data, range(k, k + r)))
                groups.append(
                    [
                        self._frame(Header(self._first, self._round, lane, l, k, r), body)
                        for l, body in parity
                    ]
                )
        self._first = (self._first + len(blocks)) % NUMBERS
        self._round = (self._round + bool(blocks)) % ROUNDS
        self._blocks = []
        return [frame for turn in zip(*groups, strict=True) for frame in turn]

    def _frame(self, header: Header, body: bytes, is_void: bool = False) -> bytes:
        start = header.packed(self._link) + padded(body)
        crc = crc32(start)
        if self._session is None:
            self._session = crc % SESSIONS
        return start + trailer(self._link, crc, self._session, 0 if is_void else len(body), is_void)
