"""A seeded network that loses and reorders frames."""

import heapq
import random

from ..errors import check_range
from .losses import check_loss, transitions


class Channel:
    """Loses a share ``loss`` of frames, in bursts of mean length ``burst`` if that is given.

    A frame is overtaken by up to ``reorder`` of those that were sent after it.
    """

    def __init__(
        self, loss: float, *, burst: float | None = None, reorder: int = 0, seed: int = 1
    ) -> None:
        check_loss(loss, burst)
        check_range("the reordering, in frames,", reorder, 0, 10_000)
        self._rng, self._reorder = random.Random(seed), reorder
        self._loses_after = transitions(loss, burst)[:, 1].tolist()
        self._was_lost = self._rng.random() < loss
        self._flying: list[tuple[float, int, bytes]] = []
        self.sent = self.lost = 0

    def carry(self, frames: list[bytes]) -> list[bytes]:
        """The frames that arrive while these are sent."""
        arrived = []
        for frame in frames:
            self._was_lost = self._rng.random() < self._loses_after[self._was_lost]
            if not self._was_lost:
                due = self.sent + self._rng.random() * (self._reorder + 1)
                heapq.heappush(self._flying, (due, self.sent, frame))
            self.sent += 1
            self.lost += self._was_lost
            while self._flying and self._flying[0][0] < self.sent:
                arrived.append(heapq.heappop(self._flying)[-1])
        return arrived

    def drain(self) -> list[bytes]:
        """The frames that are still on their way."""
        flying, self._flying = sorted(self._flying), []
        return [frame for *_, frame in flying]
