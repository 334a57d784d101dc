"""Tell the loss of a full queue from random loss, which alone calls for parity (RFC 9265).

A sender puts parity frames on the path right behind the frame before. They arrive as close together
as the slowest link allows. If all other frames arrive just as close, that link is never idle.
And a queue that overflows drops the end of each burst, so that no parity may arrive at all.
"""

from collections import deque
from typing import NamedTuple

from gebr_ref.link.adaptation import LONG_MEMORY, SHORT_MEMORY, LossMeter
from gebr_ref.link.settings import WIRE_OVERHEAD, PacketLink

# The path is judged once in so many frames, and at most once in so many rounds.
_SAMPLE_FRAMES, _SAMPLE_ROUNDS = 48, 4
# A link that is busy for more than this share of the time has a queue.
_FULL = 0.75
# A sample may miss a queue by chance, so its loss counts only if so many around it saw none either.
_CLEAR_BEFORE, _CLEAR_AFTER = 4, 1
# In a frame of format 2, which parity frame it is, and its group's k.
_PLACE_AT, _K_AT = 10, 11


class PathSample(NamedTuple):
    sent: int
    lost: int
    is_full: bool


class RandomLossMeter:
    """``loss`` is that of the times with no queue. While there is one it falls, and parity with it.

    A group that is shorter than the ``link``'s is closed by a timer, so its parity may come later.
    """

    def __init__(self, meter: LossMeter, link: PacketLink) -> None:
        self._meter, self._k = meter, link.k
        self._sample_frames = max(_SAMPLE_FRAMES, _SAMPLE_ROUNDS * link.k * link.interleave)
        self._samples = deque[PathSample](maxlen=_CLEAR_BEFORE + 1 + _CLEAR_AFTER)
        self._counted = (0, 0)
        # For each memory, the losses and the frames, both weighted by their age.
        self._sums = dict.fromkeys((SHORT_MEMORY, LONG_MEMORY), (0.0, 0.0))
        self._last: float | None = None
        self._begin_sample()

    def _begin_sample(self) -> None:
        self._frames = self._bytes = self._parity_bytes = 0
        self._seconds = self._parity_seconds = 0.0
        self._has_parity = False

    @property
    def is_ready(self) -> bool:
        return self._sums[LONG_MEMORY][1] >= SHORT_MEMORY / 2

    @property
    def is_queue_full(self) -> bool:
        return any(sample.is_full for sample in self._samples)

    @property
    def loss(self) -> float:
        return max(0, *(lost / max(sent, 1) for lost, sent in self._sums.values()))

    def add(self, frame: bytes, now: float) -> None:
        """Take a frame that the ``meter`` has been given."""
        gap, self._last = 0 if self._last is None else now - self._last, now
        size, k = len(frame) + WIRE_OVERHEAD, frame[_K_AT]
        self._frames, self._bytes = self._frames + 1, self._bytes + size
        self._seconds += gap
        self._has_parity |= k > 0
        if k >= self._k or (k and frame[_PLACE_AT]):
            self._parity_bytes += size
            self._parity_seconds += gap
        if self._frames == self._sample_frames:
            self._end_sample()

    def _end_sample(self) -> None:
        busy_seconds = self._parity_seconds * self._bytes / max(self._parity_bytes, 1)
        counted = self._meter.frames, self._meter.arrived
        sent, arrived = (new - old for new, old in zip(counted, self._counted, strict=True))
        is_full = busy_seconds > _FULL * self._seconds or not self._has_parity
        sample = PathSample(sent, sent - arrived, is_full)
        self._counted = counted
        self._samples.append(sample)
        self._begin_sample()
        if sample.is_full:
            self._count(sample._replace(lost=0))
        elif len(self._samples) > _CLEAR_AFTER and not self.is_queue_full:
            self._count(self._samples[-1 - _CLEAR_AFTER])

    def _count(self, sample: PathSample) -> None:
        for memory, (lost, sent) in self._sums.items():
            decay = (1 - 1 / memory) ** sample.sent
            self._sums[memory] = (lost * decay + sample.lost, sent * decay + sample.sent)
