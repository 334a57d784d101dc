"""Hold frames back, so that an end puts no more on the path than its --rate."""

from collections import OrderedDict, deque
from collections.abc import Hashable, Sequence
from math import inf
from socket import AF_INET6
from typing import Generic, TypeVar

from gebr_ref.link.rates import round_seconds
from gebr_ref.link.settings import WIRE_OVERHEAD, PacketLink

Key = TypeVar("Key", bound=Hashable)

# Cubic keeps a path busy if the queue holds about half a round trip, and those reach 200 ms.
_QUEUE_SECONDS = 0.1
# A process that wakes so late may still catch up.
_CREDIT_SECONDS = 3e-3
_IPV6_EXTRA_BYTES = 20


class Pacer(Generic[Key]):
    """A queue for each peer. They take turns by the frame, and share one queue's length.

    ``rate`` is in bits a second. Each frame costs what it would on Ethernet.
    """

    def __init__(self, rate: float, link: PacketLink) -> None:
        self._byte_seconds, self._overhead = 8 / rate, WIRE_OVERHEAD
        self._expansion = (link.k + link.r) / link.k
        self.round_seconds = round_seconds(link, rate)
        self._queues = OrderedDict[Key, deque[bytes]]()
        self._backlogs: dict[Key, float] = {}
        self._free_at = -inf

    def set_family(self, family: int) -> None:
        self._overhead = WIRE_OVERHEAD + _IPV6_EXTRA_BYTES * (family == AF_INET6)

    def _seconds(self, size: int) -> float:
        return (size + self._overhead) * self._byte_seconds

    @property
    def due(self) -> float:
        """When :meth:`release` is next to be called."""
        return self._free_at if self._queues else inf

    def backlog(self, key: Key) -> float:
        """The seconds that a peer's waiting frames take."""
        return self._backlogs.get(key, 0)

    def admitted(self, key: Key, packets: Sequence[bytes]) -> Sequence[bytes]:
        """The packets for which there is room. To drop frames instead would spoil their groups."""
        share = max(_QUEUE_SECONDS / max(len(self._queues), 1), self.round_seconds)
        room = share - self.backlog(key)
        for count, packet in enumerate(packets):
            if room <= 0:
                return packets[:count]
            room -= len(packet) * self._expansion * self._byte_seconds
        return packets

    def add(self, key: Key, frames: Sequence[bytes]) -> None:
        if frames:
            self._queues.setdefault(key, deque()).extend(frames)
            self._backlogs[key] = self.backlog(key) + sum(self._seconds(len(one)) for one in frames)

    def release(self, now: float) -> dict[Key, list[bytes]]:
        """The frames whose time has come."""
        leaving: dict[Key, list[bytes]] = {}
        while self._queues and self._free_at <= now:
            key, queue = next(iter(self._queues.items()))
            leaving.setdefault(key, []).append(frame := queue.popleft())
            seconds = self._seconds(len(frame))
            self._free_at = max(self._free_at, now - _CREDIT_SECONDS) + seconds
            self._backlogs[key] -= seconds
            self._queues.move_to_end(key)
            if not queue:
                del self._queues[key], self._backlogs[key]
        return leaving
