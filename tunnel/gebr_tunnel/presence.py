"""When an end of a two-way link speaks though it has nothing to carry.

A keepalive has no session. So behind a NAT that has changed its port, only a frame tells the peer
who is calling. An end that takes any frame is therefore also sent *probes*: empty packets.
"""

from math import inf

from gebr_ref.link.envelope import KEEPALIVE_SECONDS, SILENT_SECONDS

# News goes at once, and is repeated in case that is lost: a new request, or that a peer was heard.
_REPEAT_SECONDS, _REPEATS = 0.01, 3
# Keepalives that come closer than this are such news.
_NEWS_SECONDS = 0.1
# So many deliveries with no such gap between them are a stream, and such a gap then is a stall.
_STREAM_DELIVERIES, _STALL_SECONDS = 4, 0.15
LATE_SECONDS = 1.25 * KEEPALIVE_SECONDS


class Presence:
    """An end ``calls`` if it was given its peer. Only such an end can be behind a NAT."""

    def __init__(self, calls: bool) -> None:
        self._calls, self._repeats, self._deliveries = calls, 0, 0
        self.last_heard = self.last_keepalive = self.keepalive_due = -inf
        self._last_delivery = self._last_probe = -inf
        self.probe_due, self._has_sent = inf, False

    def hears_peer(self, now: float) -> bool:
        return now - self.last_heard < SILENT_SECONDS

    def has_lost_peer(self, now: float) -> bool:
        return -inf < self.last_heard <= now - SILENT_SECONDS

    def announce(self, now: float) -> None:
        self._repeats, self.keepalive_due = _REPEATS, now

    def heard(self, now: float) -> None:
        if now - self.last_heard >= SILENT_SECONDS:
            self.announce(now)
        self.last_heard = now

    def heard_keepalive(self, now: float) -> None:
        # The peer may have taken us for a newcomer.
        is_news = now - self.last_keepalive < _NEWS_SECONDS
        if self._calls and is_news and now - self._last_probe > _STALL_SECONDS:
            self.probe_due = now
        self.last_keepalive = now

    def delivered(self, now: float) -> None:
        is_stream = now - self._last_delivery < _STALL_SECONDS
        self._last_delivery, self._deliveries = now, self._deliveries * is_stream + 1
        if self._calls and self._deliveries >= _STREAM_DELIVERIES:
            self.probe_due = now + _STALL_SECONDS

    def sent_packets(self) -> None:
        self._has_sent = True

    def sent_keepalive(self, now: float) -> None:
        self._repeats = max(self._repeats - 1, 0)
        self.keepalive_due = now + (_REPEAT_SECONDS if self._repeats else KEEPALIVE_SECONDS)
        # A probe also lets the peer count the packets before it that were lost.
        if self._has_sent or (self._calls and now - self.last_heard > LATE_SECONDS):
            self.probe_due = now

    def sent_probe(self, now: float) -> None:
        self._last_probe, self.probe_due, self._has_sent = now, inf, False
