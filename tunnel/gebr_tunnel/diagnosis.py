"""Why two ends do not work together, as far as one of them can tell."""

from math import inf

from gebr_ref.link.envelope import ANY_DEADLINE, KEEPALIVE_SECONDS, Envelope
from gebr_ref.link.settings import PacketLink
from gebr_ref.link.times import deadline_code, deadline_of, time_text

# So many losses in a row that parity did not rebuild are unlikely to be outages.
_SUSPECT_LOSSES = 3
_KEEPALIVES_AWAITED = 3.5


class MismatchFinder:
    def __init__(self, link: PacketLink) -> None:
        self._link, self._longest_frame = link, 0
        self._keepalive: Envelope | None = None
        self._first_frame = self._last_frame = inf
        self._lost = self._rebuilt = self._losses_in_a_row = 0

    def heard_keepalive(self, envelope: Envelope) -> None:
        self._keepalive = envelope

    def heard_frames(self, longest: int, now: float) -> None:
        self._last_frame = now
        if now < self._first_frame:
            self._first_frame = now
        if longest > self._longest_frame:
            self._longest_frame, self._losses_in_a_row = longest, 0

    def count_losses(self, counters: dict[str, int]) -> None:
        """Call this about once a second, with the receiver's counters."""
        self._losses_in_a_row += counters["lost_frames"] > self._lost
        if counters["rebuilt"] > self._rebuilt:
            self._losses_in_a_row = 0
        self._lost, self._rebuilt = counters["lost_frames"], counters["rebuilt"]

    def _of_settings(self, theirs: Envelope, deadline: float) -> str:
        link = self._link
        if (theirs.p, 8 * theirs.symbol_bytes) != (link.p, link.symbol_bits):
            return (
                "if the peer is a gateway it refuses our frames, since it has "
                f"--p {theirs.p} --symbol-bits {8 * theirs.symbol_bytes}; give its options here"
            )
        if deadline_code(deadline) > theirs.deadline_code:
            return (
                "if the peer is a gateway our parity may come too late for it, since its "
                f"--deadline is about {time_text(deadline_of(theirs.deadline_code), 1)}"
            )
        return ""

    def remarks(self, deadline: float) -> list[str]:
        """``deadline`` is this end's."""
        found = []
        if self._keepalive and self._keepalive.deadline_code != ANY_DEADLINE:
            found.append(self._of_settings(self._keepalive, deadline))
        heard_for = self._last_frame - self._first_frame
        if not self._keepalive and heard_for > _KEEPALIVES_AWAITED * KEEPALIVE_SECONDS:
            found.append("the peer sends no keepalives; a one-way sender needs gebr link receive")
        is_short = self._longest_frame < self._link.frame_bytes(self._link.max_body)[0]
        if is_short and self._losses_in_a_row >= _SUSPECT_LOSSES:
            found.append(
                f"frames are lost, and none of over {self._longest_frame} bytes has come; "
                "the path's MTU may be too small, so give the peer a lower --mtu"
            )
        return list(filter(None, found))
