"""Packets in, frames out."""

import secrets
from zlib import crc32

from ..errors import check_range
from .blocks import rebuilt
from .envelope import Envelope
from .frames import NO_POINTER, ROUNDS, SESSIONS, Header, padded, trailer
from .losses import short_group_parity
from .packing import Body, BodyWriter
from .settings import MAX_PARITY, WORD_BYTES, PacketLink
from .times import deadline_code


def random_session() -> int:
    return 1 + secrets.randbelow(SESSIONS - 1)


class Sender:
    """The sending end of a link. It has no clock: call :meth:`flush` when packets pause.

    ``session`` tells this run from others, and is random by default. With 0 it is taken from the
    first frame, as the core takes it. ``first`` is that frame's number. ``counters`` has the
    ``packets`` that were sent and those that were ``dropped``, and ``refusal`` says why.
    """

    def __init__(self, link: PacketLink, *, session: int | None = None, first: int = 0) -> None:
        session = random_session() if session is None else session
        check_range("the session", session, 0, SESSIONS - 1)
        check_range("the first packet's number", first, 0, (1 << link.number_bits) - 1)
        self.counters, self.refusal = {"packets": 0, "dropped": 0}, ""
        self._link, self._session = link, session or None
        self._first, self._round = first, 0
        self._code = self._next_code = (link.k, link.r)
        self._blocks: list[bytes] = []
        self._packer = BodyWriter(link.max_body) if link.format == 2 else None
        self._envelopes: dict[int, bytes] = {}
        self._envelope = Envelope.of(link, 0)

    @property
    def open_frame(self) -> int | None:
        """In format 2, the number of the frame that has room and waits for more packets."""
        is_open = self._packer and self._packer.is_open
        return self._first + len(self._blocks) if is_open else None

    @property
    def open_round(self) -> int | None:
        """The first number of the round that has packets, and no parity yet."""
        return self._first if self._blocks or self.open_frame is not None else None

    def set_code(self, k: int, r: int) -> None:
        """Use a smaller code, from the next round on."""
        check_range("k", k, 1, self._link.k)
        check_range("r", r, 1, self._link.r)
        self._next_code = (k, r)

    def ask_for_parity(self, r: int) -> None:
        """In format 2, ask the far end's sender for ``r`` parity frames. 0 leaves that to it."""
        check_range("the parity that is asked for", r, 0, MAX_PARITY)
        self._envelope = self._envelope._replace(request=r)
        self._envelopes.clear()

    def set_framing(self, max_body: int, deadline: float) -> None:
        """In format 2, cut bodies at so many bytes, and state this deadline in the envelopes."""
        check_range("the longest body, in bytes,", max_body, WORD_BYTES, self._link.max_body)
        if self._packer:
            self._packer.max_body = max_body - max_body % WORD_BYTES
        self._envelope = self._envelope._replace(deadline_code=deadline_code(deadline))
        self._envelopes.clear()

    def send(self, packet: bytes) -> list[bytes]:
        """The frames that the packet fills, and the parity frames of any round that they fill.

        A packet that is too long is dropped. In format 1 so is an empty one. There the core learns
        a packet's length only when most of it has left, so both ends send the start of one that is
        too long as a void frame, which delivers nothing.
        """
        link = self._link
        is_too_long = len(packet) > link.max_packet
        if is_too_long or not (packet or self._packer):
            self.counters["dropped"] += 1
            self.refusal = "it was empty"
            if is_too_long:
                self.refusal = f"its {len(packet)} bytes are over --max-packet {link.max_packet}"
            if self._packer or not packet:
                return []
        else:
            self.counters["packets"] += 1
        if not self._packer:
            return self._data(bytes(packet[: link.packet_words * WORD_BYTES]), is_too_long)
        if not self._blocks and not self._packer.is_open:
            self._code = self._next_code
        return self._packed(self._packer.add(bytes(packet)))

    def close_frame(self) -> list[bytes]:
        """In format 2, send the frame that has room without waiting for more packets."""
        return self._packed(self._packer.close()) if self._packer else []

    def flush(self) -> list[bytes]:
        """Close the open round, if there is one. Returns its remaining frames."""
        return self.close_frame() + self._parity()

    def _packed(self, bodies: list[Body]) -> list[bytes]:
        frames = []
        for body, pointer in bodies:
            frames += self._data(body, False, pointer)
        return frames

    def _data(self, body: bytes, is_void: bool, pointer: int = NO_POINTER) -> list[bytes]:
        link = self._link
        if not self._blocks and not self._packer:
            self._code = self._next_code
        place, lane = divmod(len(self._blocks), link.interleave)
        header = Header(self._first, self._round, lane, place)
        frame = self._frame(header, body, is_void, pointer)
        self._blocks.append(frame[link.format * WORD_BYTES :])
        is_full = len(self._blocks) == self._code[0] * link.interleave
        return [frame, *self._parity()] if is_full else [frame]

    def _parity(self) -> list[bytes]:
        link, blocks, (k, r) = self._link, self._blocks, self._code
        depth, groups = link.interleave, []
        if self._packer and 0 < len(blocks) < k * depth:
            r = min(r, short_group_parity(link.k, link.r)[-(-len(blocks) // depth)])
        # The groups go on taking turns, so that no burst hits one of them more than its share.
        for lane in ((len(blocks) + turn) % depth for turn in range(depth)):
            if data := dict(enumerate(blocks[lane::depth])):
                k = len(data)
                bodies = rebuilt(link.p, data, range(k, k + r), link.symbol_bits // 8)
                headers = (Header(self._first, self._round, lane, l, k, r) for l in range(r))
                groups.append(list(map(self._frame, headers, bodies)))
        self._first = (self._first + len(blocks)) % (1 << link.number_bits)
        self._round = (self._round + bool(blocks)) % ROUNDS
        self._blocks, self._code = [], self._next_code
        return [frame for turn in zip(*groups, strict=True) for frame in turn]

    def _frame(
        self, header: Header, body: bytes, is_void: bool = False, pointer: int = NO_POINTER
    ) -> bytes:
        link = self._link
        start = header.packed(link) + padded(body)
        crc = crc32(start)
        if self._session is None:
            self._session = crc % SESSIONS
        end = trailer(link, crc, self._session, 0 if is_void else len(body), is_void, pointer)
        if not self._packer:
            return start + end
        length = len(start) + 2 * WORD_BYTES
        if length not in self._envelopes:
            self._envelopes[length] = self._envelope._replace(length=length).packed()
        return b"".join((self._envelopes[length], start, end))
