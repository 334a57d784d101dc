"""The software receiver, held to what a core can do. The benches compare the two."""

from zlib import crc32

from gebr_ref import PacketLink, Receiver
from gebr_ref.link.envelope import Envelope, EnvelopeError, FrameError
from gebr_ref.link.frames import Header, padded, trailer
from gebr_ref.link.packing import BodyReader


class CoreReceiver(Receiver):
    """It has a core's window, takes only a core's settings, and cannot send an empty packet."""

    def __init__(self, link: PacketLink) -> None:
        super().__init__(link)
        self._set_up(link)
        self._unpacker = BodyReader(range(1, link.max_packet + 1), self.counters)

    def _refuse(self, error: FrameError) -> None:
        # A core's frames wait in one queue, so a bad one cannot pass one that is held.
        if self._unconfirmed and not isinstance(error, EnvelopeError):
            self._drop_unconfirmed()
        super()._refuse(error)


def forged(link: PacketLink, header: Header, body: bytes, session: int = 1) -> bytes:
    """A frame with a right frame check, whether or not its fields are in range."""
    start = header.packed(link) + padded(body)
    frame = start + trailer(link, crc32(start), session, len(body), pointer=0)
    return frame if link.format == 1 else Envelope.of(link, len(frame) + 8).packed() + frame
