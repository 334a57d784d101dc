"""The ends of a link with their timers, as a tunnel drives them. Times are in seconds."""

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import Protocol

from gebr_ref.link.receiver import Receiver
from gebr_ref.link.sender import Sender
from gebr_ref.link.session import FORGET_SECONDS
from gebr_ref.link.settings import PacketLink

# A process wakes late, so it closes a round this much of its deadline early.
_DEADLINE_MARGIN = 0.25
# What is missing is noted this many times in each wait, which bounds how much longer it waits.
_MARKS_PER_WAIT = 16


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
    """Format 1 closes a round after ``timeout`` of silence. Format 2 has its times in the link."""

    def __init__(self, link: PacketLink, timeout: float = 0) -> None:
        self._link, self._timeout, self.sender = link, timeout, Sender(link)
        self.counters = self.sender.counters
        self._frame = self._round = self.sender.open_round
        self._frame_due = self._round_due = inf

    @property
    def remark(self) -> str:
        return self.sender.refusal

    @property
    def due(self) -> float:
        return min(self._frame_due, self._round_due)

    def take(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        frames = [frame for packet in datagrams for frame in self.sender.send(packet)]
        if self._link.format == 1 and any(datagrams):
            self._round_due = now + self._timeout
        return self._timed(frames, now)

    def time_out(self, now: float) -> list[bytes]:
        closes_round = now >= self._round_due
        return self._timed(self.finish() if closes_round else self.sender.close_frame(), now)

    def finish(self) -> list[bytes]:
        return self.sender.flush()

    def _timed(self, frames: list[bytes], now: float) -> list[bytes]:
        """Start the timer of a frame or a round that has just opened."""
        link, frame, open_round = self._link, self.sender.open_frame, self.sender.open_round
        if frame != self._frame:
            self._frame_due = inf if frame is None else now + (link.hold or 0)
        if open_round is None:
            self._round_due = inf
        elif open_round != self._round and link.deadline is not None:
            self._round_due = now + link.deadline * (1 - _DEADLINE_MARGIN)
        self._frame, self._round = frame, open_round
        return frames


class ReceivingEnd:
    """Gives up on a missing frame only when it can no longer come or be rebuilt.

    Format 2 knows how long that takes, and waits no longer for the rest of a packet.
    Format 1 waits for ``timeout`` of silence, or for as long
    as a sender with that timeout could take to fill a round.
    """

    def __init__(self, link: PacketLink | None, timeout: float = 0) -> None:
        self._link = link if link and link.format == 1 else None
        self._timeout, self.receiver = timeout, Receiver(link)
        self.counters = self.receiver.counters
        self._marks = deque[tuple[float, tuple[int, int]]]()
        self._last_new = -inf

    @property
    def remark(self) -> str:
        return self.receiver.refusal

    @property
    def due(self) -> float:
        if not self.receiver.is_waiting:
            return inf
        return min(self._marks[0][0] if self._marks else inf, self._silence_due())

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
        if (mark := receiver.mark) is None:
            marks.clear()
        elif not marks or marks[-1][1] != mark:
            wait = self._wait()
            if marks and marks[-1][0] >= now + wait and marks[-1][1][0] == mark[0]:
                marks[-1] = (marks[-1][0], mark)
            else:
                marks.append((now + wait * (1 + 1 / _MARKS_PER_WAIT), mark))
        return packets

    def time_out(self, now: float) -> list[bytes]:
        packets = self.finish() if now >= self._silence_due() else []
        while self._marks and self._marks[0][0] <= now:
            packets += self.receiver.flush(self._marks.popleft()[1])
        return packets

    def finish(self) -> list[bytes]:
        self._marks.clear()
        return self.receiver.flush()
