"""Choose a sender's times and its frames' length from the traffic that it sees.

Parity is cheapest in full groups, and a lost frame waits for its group's parity. So a steady stream
gets frames that fill a group before the deadline, and a lone packet gets its parity at once.
"""

from math import exp, inf
from typing import NamedTuple

from gebr_ref.link.settings import DEFAULT_DEADLINE, WORD_BYTES, PacketLink

# A repair must come sooner than a resend would, over the shortest path that a tunnel is for.
LONGEST_DEADLINE = 40e-3
# Under this many bytes a second no group would fill in that time, so a round waits less.
_STREAM_RATE, _SLOW_ROUND = 90e3, 9e-3
LONGEST_HOLD = 6e-3
# A pause between reads lasts for about so many packets, and is not worth taking for less time.
_PACKETS_PER_READ, _SHORTEST_PAUSE = 12, 0.2e-3
# A round closes after this many of the longest recent gaps between packets, or the least silence.
_GAPS_OF_SILENCE, _LEAST_SILENCE = 1.5, 1e-3
# Over about how many seconds the rate is averaged, and a long gap is remembered.
_RATE_MEMORY, _GAP_MEMORY = 0.15, 0.5
_END_OF_STREAM = 0.1
# Frames are sized to fill a round in this share of its time, since the rate varies.
_FILL = 0.75
# In a shorter block, a frame's headers cost more than a fuller group saves.
_SHORTEST_BLOCK = 384
# A process wakes late, so it closes a round early: by this share of its deadline, up to so long.
_MARGIN, _LONGEST_MARGIN = 0.25, 4e-3
# After so many waits in a row that gathered nothing, so many chances to wait are passed over.
_MOST_IN_VAIN, _PASSED_OVER = 4, 128


class FrameTimes(NamedTuple):
    """A round closes ``open_time`` after its first packet, or ``silence`` after its last."""

    hold: float
    open_time: float
    silence: float = inf


def open_time_for(deadline: float) -> float:
    return deadline - min(deadline * _MARGIN, _LONGEST_MARGIN)


class WaitBackoff:
    """Whether to wait for more packets. A client that awaits each answer would only be slowed."""

    def __init__(self) -> None:
        self._in_vain = self._to_pass_over = 0

    def may_wait(self) -> bool:
        if self._to_pass_over:
            self._to_pass_over -= 1
        return not self._to_pass_over

    def record(self, has_gathered: bool) -> None:
        self._in_vain = 0 if has_gathered else self._in_vain + 1
        if self._in_vain >= _MOST_IN_VAIN:
            self._to_pass_over = _PASSED_OVER


class ReadPause:
    """To wake a process costs more than a packet does, so dense traffic is read in batches."""

    def __init__(self, longest: float) -> None:
        self._longest, self._backoff = longest, WaitBackoff()
        self._rate, self._last, self._has_paused = 0.0, -inf, False

    def after(self, packets: int, now: float) -> float:
        """For how long not to read again, when so many packets have just been carried."""
        if self._has_paused:
            self._backoff.record(has_gathered=packets > 1)
        self._has_paused = False
        if not packets:
            return 0
        self._rate = self._rate * exp((self._last - now) / _RATE_MEMORY) + packets / _RATE_MEMORY
        self._last, pause = now, min(_PACKETS_PER_READ / self._rate, self._longest)
        is_worthwhile = pause * self._rate > 1 and pause > _SHORTEST_PAUSE
        self._has_paused = is_worthwhile and self._backoff.may_wait()
        return pause * self._has_paused


class FramingChooser:
    """``hold`` and ``deadline`` are those that the user has given, which are kept.

    ``peer_deadline`` is the longest that the peer waits for, and ``most_body`` what the path takes.
    """

    def __init__(self, link: PacketLink, hold: float | None, deadline: float | None) -> None:
        self._link, self._hold, self._deadline = link, hold, deadline
        self.peer_deadline, self.most_body = DEFAULT_DEADLINE, link.max_body
        self.holds = WaitBackoff()
        self._bytes_rate = self._packets_rate = self._longest_gap = 0.0
        self._last, self._body = -inf, 0

    @property
    def deadline(self) -> float:
        if self._deadline is not None:
            return self._deadline
        return max(min(self.peer_deadline, LONGEST_DEADLINE), self._hold or 0)

    def framing(self, packets: int, size: int, now: float) -> FrameTimes:
        """For so many packets that have just come, of so many bytes in all."""
        gap, self._last = now - self._last, now
        decay = exp(-gap / _RATE_MEMORY) if gap < _END_OF_STREAM else 0
        self._bytes_rate = self._bytes_rate * decay + size / _RATE_MEMORY
        self._packets_rate = self._packets_rate * decay + packets / _RATE_MEMORY
        open_time, is_chosen = open_time_for(self.deadline), self._deadline is None
        if is_chosen and self._bytes_rate < _STREAM_RATE:
            open_time = min(open_time, max(_SLOW_ROUND, self._hold or 0))
        is_lone = gap >= open_time
        self._longest_gap = 0 if is_lone else max(gap, self._longest_gap * exp(-gap / _GAP_MEMORY))
        silence = max(_GAPS_OF_SILENCE * self._longest_gap, _LEAST_SILENCE, self._hold or 0)
        if (hold := self._hold) is None:
            is_dense = not is_lone and self._packets_rate * LONGEST_HOLD > 1
            hold = LONGEST_HOLD if is_dense and self.holds.may_wait() else 0
        return FrameTimes(hold, open_time, silence if is_chosen else inf)

    def body(self, backlog: float = 0) -> int:
        """The longest body. Frames that wait ``backlog`` seconds to leave can fill meanwhile."""
        link, array = self._link, self._link.array_bytes
        seconds = _FILL * open_time_for(self.deadline) + 2 * backlog
        wanted = self._bytes_rate * seconds / (link.k * link.interleave)
        # Parity is as long as its group's longest frame, so each change of length costs a little.
        if not 0.85 * wanted <= self._body <= 1.1 * wanted:
            # A block is whole arrays, and takes in its frame's trailer.
            arrays = max(round(wanted / array), -(-_SHORTEST_BLOCK // array))
            self._body = arrays * array - WORD_BYTES
        return min(self._body, self.most_body)
