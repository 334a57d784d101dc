"""The peers of a two-way tunnel, and which of them a datagram is from."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gebr_ref.link.envelope import SILENT_SECONDS, FrameError, read_envelope
from gebr_ref.link.frames import Frame, parsed
from gebr_ref.link.settings import WORD_BYTES

from .sockets import Source
from .two_way import TwoWayEnd

DEFAULT_PEERS = 64
# A run goes on at a new address if its frames' numbers are no further than this from the newest.
_MOST_BEHIND, _MOST_AHEAD = 1 << 10, 1 << 20
# It takes so many new frames in a row from there, so that one stray datagram moves nothing.
_FRAMES_TO_MOVE = 2
# So long after an outage began, a site still finds its clients' ports as they were.
_KEPT_SECONDS = 120


@dataclass(eq=False)
class Peer:
    """``place`` is its address, and ``source`` that of this machine which it has called."""

    end: TwoWayEnd
    place: Any
    source: Source = ()
    # Another address from which its run's new frames have come, and how many in a row.
    claim: tuple[Any, int] = (None, 0)


class PeerTable:
    """Up to ``most`` peers, by address. ``dropped`` is told of each before it is forgotten."""

    def __init__(
        self, most: int, new_end: Callable[[], TwoWayEnd], dropped: Callable[[Peer], None]
    ) -> None:
        self._most, self._new_end, self._dropped = most, new_end, dropped
        self.at: dict[Any, Peer] = {}
        self._past = Counter(new_end().counters)
        self.refusal = ""

    @property
    def counters(self) -> dict[str, int]:
        """The sums over all peers that there have been."""
        sums = self._past.copy()
        for peer in self.at.values():
            sums.update(peer.end.counters)
        return dict(sums)

    def add(self, place: Any) -> Peer:
        peer = self.at[place[:2]] = Peer(self._new_end(), place)
        return peer

    def drop(self, peer: Peer) -> None:
        self._dropped(peer)
        self._past.update(self.at.pop(peer.place[:2]).end.counters)

    def move(self, peer: Peer, place: Any) -> None:
        # A keepalive from the new address may have been taken for a newcomer's.
        if newcomer := self.at.get(place[:2]):
            self.drop(newcomer)
        self.at[place[:2]] = self.at.pop(peer.place[:2])
        peer.place, peer.claim = place, (None, 0)

    def drop_long_silent(self, now: float) -> None:
        for peer in list(self.at.values()):
            if self._most > 1 and now - peer.end.presence.last_heard > _KEPT_SECONDS:
                self.drop(peer)

    def _has_room(self, now: float, has_frame: bool) -> bool:
        """A newcomer takes a silent peer's place, or with a frame that of one which sent none."""
        if len(self.at) < self._most:
            return True
        peers = sorted(self.at.values(), key=lambda peer: peer.end.presence.last_heard)
        spare = [peer for peer in peers[:1] if not peer.end.presence.hears_peer(now)]
        if has_frame and self._most > 1:
            spare += (peer for peer in peers if not peer.end.receiver.fresh)
        if spare:
            self.drop(spare[0])
        return bool(spare)

    def _run_of(self, frame: Frame) -> Peer | None:
        # Two sites may draw the same session, but only a new run is at number 0.
        if frame.header.first == 0 and self._most > 1:
            return None
        for peer in self.at.values():
            lead = peer.end.receiver.lead_of(frame)
            if lead is not None and -_MOST_BEHIND <= lead <= _MOST_AHEAD:
                return peer
        return None

    def sender_of(self, datagram: bytes, place: Any, now: float) -> tuple[Peer | None, bool]:
        """For a datagram from any address, known or not. It may make a new peer.

        The flag says that it is a frame of that peer's newest round, or a later one.
        """
        own = self.at.get(place[:2])
        if own and own.end.receiver.fresh:
            return own, False
        try:
            is_keepalive = read_envelope(datagram[:WORD_BYTES], WORD_BYTES).length == WORD_BYTES
            frame = None if is_keepalive else parsed(None, datagram)
        except FrameError as error:
            self.refusal = self.refusal if own else str(error)
            return own, False
        if frame and (peer := self._run_of(frame)):
            return peer, (peer.end.receiver.lead_of(frame) or 0) >= 0
        if own or self._has_room(now, bool(frame)):
            return own or self.add(place), False
        self.refusal = f"--max-peers {self._most} are being served"
        if self._most == 1:
            self.refusal = f"this end has a peer, until that is silent for {SILENT_SECONDS} s"
        return None, False

    def claim(self, peer: Peer, place: Any) -> None:
        """Note that a new frame of its run has come from another address."""
        count = 1 + peer.claim[1] * (peer.claim[0] == place)
        peer.claim = (place, count)
        if count >= _FRAMES_TO_MOVE:
            self.move(peer, place)
