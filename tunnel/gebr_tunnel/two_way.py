"""One end of a two-way link, with no sockets. Times are in seconds."""

from collections.abc import Sequence
from math import inf

from gebr_ref.link.adaptation import ParityChooser
from gebr_ref.link.envelope import (
    KEEPALIVE_SECONDS,
    SILENT_SECONDS,
    Envelope,
    EnvelopeError,
    keepalive,
    read_envelope,
)
from gebr_ref.link.settings import WORD_BYTES, PacketLink

from .ends import ReceivingEnd, SendingEnd

# With no frames to carry it, a new request goes at once, and is repeated in case that is lost.
_REPEAT_SECONDS, _REPEATS = 0.01, 3


def envelope_of(datagram: bytes) -> Envelope | None:
    """That of a frame or a keepalive, or None for anything else."""
    try:
        return read_envelope(datagram[:WORD_BYTES], WORD_BYTES)
    except EnvelopeError:
        return None


class TwoWayEnd:
    """A sender and a receiver with one peer. It sends the parity that the peer asks for.

    If it ``adapts``, it asks in turn for what the loss that it sees needs.
    """

    def __init__(self, link: PacketLink, *, adapts: bool = False) -> None:
        self._link, self._sending, self._receiving = link, SendingEnd(link), ReceivingEnd(link)
        self._meter = self._receiving.receiver.measure_loss() if adapts else None
        self._chooser = ParityChooser(link) if adapts else None
        self.parity, self.request = link.r, 0
        self._last_heard = self._keepalive_due = -inf
        self._repeats = 0

    @property
    def counters(self) -> dict[str, int]:
        """Named as a gateway's are."""
        sent = self._sending.counters
        return {"sent": sent["packets"], "unsent": sent["dropped"]} | self._receiving.counters

    @property
    def remark(self) -> str:
        return self._receiving.remark or self._sending.remark

    @property
    def loss(self) -> float | None:
        """The share of the peer's frames that are lost, if that is measured."""
        return self._meter.loss if self._meter else None

    @property
    def due(self) -> float:
        """When :meth:`time_out` is next to be called."""
        return min(self._sending.due, self._receiving.due, self._keepalive_due)

    def hears_peer(self, now: float) -> bool:
        return now - self._last_heard < SILENT_SECONDS

    def send(self, packets: Sequence[bytes], now: float) -> list[bytes]:
        """The frames for the peer."""
        self._forget_request(now)
        return self._sending.take(packets, now)

    def receive(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        """The packets from the peer."""
        frames = []
        for datagram in datagrams:
            if envelope := envelope_of(datagram):
                self._last_heard = now
                self._obey(envelope.request)
            if not envelope or envelope.length > WORD_BYTES:
                frames.append(datagram)
        packets = self._receiving.take(frames, now)
        if self._meter and self._chooser and self._meter.is_ready:
            self._ask(self._chooser.parity_for(self._meter.loss), now)
        return packets

    def time_out(self, now: float) -> tuple[list[bytes], list[bytes]]:
        """Datagrams for the peer, and packets from it."""
        frames = self._sending.time_out(now) if now >= self._sending.due else []
        if now >= self._keepalive_due:
            frames.append(keepalive(self._link, self.request))
            self._repeats = max(self._repeats - 1, 0)
            self._keepalive_due = now + (_REPEAT_SECONDS if self._repeats else KEEPALIVE_SECONDS)
        return frames, self._receiving.time_out(now) if now >= self._receiving.due else []

    def finish(self) -> tuple[list[bytes], list[bytes]]:
        """All that it still holds, as :meth:`time_out` gives it."""
        return self._sending.finish(), self._receiving.finish()

    def _obey(self, request: int) -> None:
        parity = min(request or self._link.r, self._link.r)
        if parity != self.parity:
            self.parity = parity
            self._sending.sender.set_code(self._link.k, parity)

    def _forget_request(self, now: float) -> None:
        if not self.hears_peer(now):
            self._obey(0)

    def _ask(self, request: int, now: float) -> None:
        if request != self.request:
            self.request, self._repeats, self._keepalive_due = request, _REPEATS, now
            self._sending.sender.ask_for_parity(request)
