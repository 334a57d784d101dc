"""One end of a two-way link, with no sockets. Times are in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from gebr_ref.link.adaptation import ParityChooser
from gebr_ref.link.envelope import (
    ANY_DEADLINE,
    SHORTEST_FRAME,
    Envelope,
    EnvelopeError,
    keepalive,
    read_envelope,
)
from gebr_ref.link.settings import WORD_BYTES, PacketLink
from gebr_ref.link.times import deadline_of

from .congestion import RandomLossMeter
from .diagnosis import MismatchFinder
from .ends import ReceivingEnd, SendingEnd
from .framing import FramingChooser
from .presence import Presence


def envelope_of(datagram: bytes) -> Envelope | None:
    """That of a frame or a keepalive, or None for anything else."""
    try:
        return read_envelope(datagram[:WORD_BYTES], WORD_BYTES)
    except EnvelopeError:
        return None


@dataclass(frozen=True)
class EndOptions:
    """With no ``hold``, ``deadline`` or ``jitter``, an end chooses that from its traffic.

    ``parity_chooser`` makes it ask for the parity that the loss needs. ``rate`` is in bits/s.
    """

    link: PacketLink
    hold: float | None = None
    deadline: float | None = None
    jitter: float | None = None
    parity_chooser: ParityChooser | None = None
    any_order: bool = False
    rate: float | None = None


class TwoWayEnd:
    """A sender and a receiver with one peer. It sends the parity that the peer asks for.

    An end ``calls`` if it was given its peer. Under a rate, a round takes ``pacing`` seconds to
    leave, and ``backlog`` is set to the time of the frames that wait to.
    """

    def __init__(self, options: EndOptions, *, calls: bool = False, pacing: float = 0) -> None:
        link = self._link = options.link
        self._sending = SendingEnd(link)
        self._receiving = ReceivingEnd(
            link, any_order=options.any_order, trusts_order=options.jitter is None
        )
        self.receiver, self._chooser = self._receiving.receiver, options.parity_chooser
        self._meter = self.receiver.measure_loss() if self._chooser else None
        self._random_loss = self._meter and RandomLossMeter(self._meter, link)
        self._framing = FramingChooser(link, options.hold, options.deadline)
        self.presence, self._diagnosis = Presence(calls), MismatchFinder(link)
        self.parity, self.request, self.backlog, self._pacing = link.r, 0, 0.0, pacing
        self._stated = (0, 0.0)
        self._probes = self._unsent = 0
        self._peer_takes_any = self._is_holding = False

    @property
    def counters(self) -> dict[str, int]:
        """Named as a gateway's are."""
        own = self._sending.counters
        sent = {"sent": own["packets"] - self._probes, "unsent": own["dropped"] + self._unsent}
        return sent | self._receiving.counters

    def remarks(self, now: float) -> list[str]:
        found = self._diagnosis.remarks(self._framing.deadline)
        if cause := self._receiving.remark or self._sending.remark:
            found.append(f"the last was turned away since {cause}")
        if self.presence.has_lost_peer(now):
            found.append("a silent peer is sent only keepalives")
        elif self._random_loss and self._random_loss.is_queue_full:
            found.append("the path from the peer is full, so its losses get no more parity")
        return found

    @property
    def loss(self) -> float | None:
        """The share of the peer's frames that are lost, if that is measured."""
        return self._meter.loss if self._meter else None

    @property
    def due(self) -> float:
        """When :meth:`time_out` is next to be called."""
        # While frames wait to leave, to close the next one early would gain nothing.
        sending = inf if self.backlog else self._sending.due
        presence = self.presence
        return min(sending, self._receiving.due, presence.keepalive_due, presence.probe_due)

    def fit(self, longest_frame: int) -> None:
        """Send no frame that is longer, if a column of the code allows that."""
        link = self._link
        arrays = max((longest_frame - link.frame_overhead) // link.array_bytes, 1)
        body = max(arrays * link.array_bytes - WORD_BYTES, WORD_BYTES)
        self._framing.most_body = min(body, link.max_body)

    def send(self, packets: Sequence[bytes], now: float) -> list[bytes]:
        """The frames for the peer."""
        if not self.presence.hears_peer(now):
            self._obey(0)
            # RFC 8085 asks a tunnel to stop loading a path that has failed.
            if self.presence.has_lost_peer(now):
                self._unsent += len(packets)
                return []
        chooser, sending = self._framing, self._sending
        if self._is_holding:
            chooser.holds.record(has_gathered=True)
        sending.framing = chooser.framing(len(packets), sum(map(len, packets)), now)
        self._state_framing()
        self.presence.sent_packets()
        frames = sending.take(packets, now)
        if now >= sending.due and not self.backlog:
            frames += sending.time_out(now)
        self._is_holding = sending.sender.open_frame is not None
        return frames

    def _state_framing(self) -> None:
        # A core takes the time that a round needs to leave as jitter, as on any slow path.
        deadline = self._framing.deadline + self._pacing * self._peer_takes_any
        if (stated := (self._framing.body(self.backlog), deadline)) != self._stated:
            self._stated = stated
            self._sending.sender.set_framing(*stated)

    def receive(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        """The packets from the peer."""
        frames, last = [], None
        for datagram in datagrams:
            envelope = envelope_of(datagram)
            last = envelope or last
            if envelope and envelope.length == WORD_BYTES:
                self._take_keepalive(envelope, now)
            else:
                frames.append(datagram)
        if last:
            self.presence.heard(now)
            self._obey(last.request)
        if not frames:
            return []
        self._diagnosis.heard_frames(max(map(len, frames)), now)
        if self._chooser:
            return self._delivered(self._take_measuring(frames, now), now)
        return self._delivered(self._receiving.take(frames, now), now)

    def _take_keepalive(self, envelope: Envelope, now: float) -> None:
        self._peer_takes_any = envelope.deadline_code == ANY_DEADLINE
        # A hair less, so that it is not rounded up to the next code.
        self._framing.peer_deadline = deadline_of(envelope.deadline_code) * 0.999
        self.presence.heard_keepalive(now)
        self._diagnosis.heard_keepalive(envelope)

    def _take_measuring(self, frames: list[bytes], now: float) -> list[bytes]:
        assert self._chooser and self._random_loss
        packets, meter = [], self._random_loss
        for frame in frames:
            packets += self._receiving.take([frame], now)
            if len(frame) >= SHORTEST_FRAME:
                meter.add(frame, now)
        if meter.is_ready and (request := self._chooser.parity_for(meter.loss)) != self.request:
            self.request = request
            self._sending.sender.ask_for_parity(request)
            self.presence.announce(now)
        return packets

    def _delivered(self, packets: list[bytes], now: float) -> list[bytes]:
        """Those that are not probes."""
        if packets := [packet for packet in packets if packet]:
            self.presence.delivered(now)
        return packets

    def time_out(self, now: float) -> tuple[list[bytes], list[bytes]]:
        """Datagrams for the peer, and packets from it."""
        frames, presence = [], self.presence
        if now >= self._sending.due and not self.backlog:
            if self._is_holding:
                self._framing.holds.record(has_gathered=False)
            frames, self._is_holding = self._sending.time_out(now), False
        if now >= presence.keepalive_due:
            frames.append(keepalive(self._link, self.request, takes_any=True))
            presence.sent_keepalive(now)
            self._diagnosis.count_losses(self._receiving.counters)
        if now >= presence.probe_due:
            frames += self._probe(now)
        late = self._receiving.time_out(now) if now >= self._receiving.due else []
        return frames, self._delivered(late, now)

    def _probe(self, now: float) -> list[bytes]:
        """In a frame of its own, which is short enough for any path."""
        self.presence.sent_probe(now)
        if not self._peer_takes_any or not self.presence.hears_peer(now):
            return []
        sending, self._probes, self._is_holding = self._sending, self._probes + 1, False
        is_idle = sending.sender.open_round is None
        frames = sending.close_frame(now) + sending.take([b""], now) + sending.close_frame(now)
        return frames + sending.finish() if is_idle else frames

    def finish(self) -> tuple[list[bytes], list[bytes]]:
        """All that it still holds, as :meth:`time_out` gives it."""
        return self._sending.finish(), [packet for packet in self._receiving.finish() if packet]

    def _obey(self, request: int) -> None:
        parity = min(request or self._link.r, self._link.r)
        if parity != self.parity:
            self.parity = parity
            self._sending.sender.set_code(self._link.k, parity)
