"""The ends of a link with their timers, as a tunnel drives them. Times are in seconds."""

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import Protocol

from gebr_ref.link.receiver import Receiver
from gebr_ref.link.sender import Sender
from gebr_ref.link.session import FORGET_SECONDS
from gebr_ref.link.settings import PacketLink

from .framing import FrameTimes, open_time_for

# What is missing is noted this many times in each wait, which bounds how much longer it waits.
_MARKS_PER_WAIT = 16
# A path keeps its frames in order once so many have come so, and none out of order for so long.
_ORDERLY_FRAMES, _ORDERLY_SECONDS = 200, 30
_ORDERLY_JITTER = 2e-3


class End(Protocol):
    @property
    def counters(self) -> dict[str, int]: ...

    @property
    def remark(self) -> str:
        """Why the last datagram that was turned away was, if that is known."""

    @property
    def due(self) -> float:
        """When :meth:`time_out` is next to be called."""

    def take(self, datagrams: Sequence[bytes], now: float) -> list[bytes]: ...

    def time_out(self, now: float) -> list[bytes]: ...

    def finish(self) -> list[bytes]:
        """All that it still holds."""


class SendingEnd:
    """Format 1 closes a round after ``timeout`` of silence. Format 2 has its times in the link.

    ``framing`` has the times, and may be changed for the packets that follow.
    """

    def __init__(self, link: PacketLink, timeout: float = 0) -> None:
        self.sender = Sender(link)
        self.counters = self.sender.counters
        self._is_packed = link.format == 2
        self.framing = FrameTimes(0, inf, timeout)
        if link.deadline is not None:
            self.framing = FrameTimes(link.hold or 0, open_time_for(link.deadline))
        self._frame = self._round = self.sender.open_round
        self.due = self._frame_due = self._round_due = self._silence_due = inf

    @property
    def remark(self) -> str:
        return self.sender.refusal

    def take(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        frames = []
        for packet in datagrams:
            frames += self.sender.send(packet)
        if self._is_packed or any(datagrams):
            self._silence_due = now + self.framing.silence
        return self._timed(frames, now)

    def time_out(self, now: float) -> list[bytes]:
        if now >= min(self._round_due, self._silence_due):
            return self.finish()
        return self.close_frame(now)

    def close_frame(self, now: float) -> list[bytes]:
        return self._timed(self.sender.close_frame(), now)

    def finish(self) -> list[bytes]:
        return self._timed(self.sender.flush(), inf)

    def _timed(self, frames: list[bytes], now: float) -> list[bytes]:
        """Start the timer of a frame or a round that has just opened."""
        frame, open_round = self.sender.open_frame, self.sender.open_round
        if frame != self._frame:
            self._frame_due = inf if frame is None else now + self.framing.hold
        if open_round is None:
            self._round_due = self._silence_due = inf
        elif open_round != self._round:
            self._round_due = now + self.framing.open_time
        self._frame, self._round = frame, open_round
        self.due = min(self._frame_due, self._round_due, self._silence_due)
        return frames


class ReceivingEnd:
    """Gives up on a missing frame only when it can no longer come or be rebuilt.

    Format 2 knows how long that takes, and waits no longer for the rest of a packet.
    Format 1 waits for ``timeout`` of silence, or for as long
    as a sender with that timeout could take to fill a round.

    If it ``trusts_order``, then on a path that has kept its frames in order, it gives up on a round
    soon after the next has begun. TCP learns of a full queue that much sooner.
    """

    def __init__(
        self,
        link: PacketLink | None,
        timeout: float = 0,
        *,
        any_order: bool = False,
        trusts_order: bool = False,
    ) -> None:
        self._link = link if link and link.format == 1 else None
        self._timeout, self.receiver = timeout, Receiver(link, any_order=any_order)
        self.counters = self.receiver.counters
        self._marks = deque[tuple[float, tuple[int, int]]]()
        self._last_new = -inf
        self._trusts_order, self._overtaken, self._last_overtaken = trusts_order, 0, -inf
        self._closed_due, self._closed_mark = inf, (0, 0)

    @property
    def remark(self) -> str:
        return self.receiver.refusal

    @property
    def due(self) -> float:
        if not self.receiver.is_waiting:
            return inf
        return min(self._marks[0][0] if self._marks else inf, self._silence_due(), self._closed_due)

    def _silence_due(self) -> float:
        if not self._link:
            return self._last_new + self.receiver.wait
        timeouts = self._link.open_round_timeouts if self.receiver.awaits_parity else 1
        return self._last_new + timeouts * self._timeout

    def _wait(self) -> float:
        if not self._link:
            return self.receiver.wait
        return (self._link.k * self._link.interleave + 2) * self._timeout

    def take(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        receiver, marks, packets = self.receiver, self._marks, []
        if not self._link and now - self._last_new > FORGET_SECONDS:
            packets += self.finish()
            receiver.forget_sessions()
        fresh = receiver.fresh
        for frame in datagrams:
            packets += receiver.receive(frame)
        if receiver.fresh != fresh:
            self._last_new = now
        if receiver.overtaken != self._overtaken:
            self._overtaken, self._last_overtaken, self._closed_due = receiver.overtaken, now, inf
        if (mark := receiver.mark) is None:
            marks.clear()
            self._closed_due = inf
            return packets
        if self._closed_due == inf and self._is_orderly(now) and (closed := receiver.closed_mark):
            self._closed_due, self._closed_mark = now + _ORDERLY_JITTER, closed
        if not marks or marks[-1][1] != mark:
            wait = self._wait()
            if marks and marks[-1][0] >= now + wait and marks[-1][1][0] == mark[0]:
                marks[-1] = (marks[-1][0], mark)
            else:
                marks.append((now + wait * (1 + 1 / _MARKS_PER_WAIT), mark))
        return packets

    def _is_orderly(self, now: float) -> bool:
        has_seen_enough = self._trusts_order and self.receiver.fresh >= _ORDERLY_FRAMES
        return has_seen_enough and now - self._last_overtaken > _ORDERLY_SECONDS

    def time_out(self, now: float) -> list[bytes]:
        packets = self.finish() if now >= self._silence_due() else []
        if now >= self._closed_due:
            self._closed_due = inf
            packets += self.receiver.flush(self._closed_mark)
        while self._marks and self._marks[0][0] <= now:
            packets += self.receiver.flush(self._marks.popleft()[1])
        return packets

    def finish(self) -> list[bytes]:
        self._marks.clear()
        return self.receiver.flush()
