"""Which run of the sender a receiver listens to."""

from array import array
from enum import Enum, auto

from .frames import Frame, ahead

# With no new frame for so long, a receiver of format 2 forgets its sessions. That lets a sender
# come back that has restarted with the same one.
FORGET_SECONDS = 10
# Of how many data frames software keeps the checks. That is more than two of the longest rounds.
_REMEMBERED_FRAMES = 1 << 13


class FrameAge(Enum):
    CURRENT = auto()
    STALE = auto()  # far too late, or from the run before
    UNCONFIRMED = auto()  # of another run, which counts only once a second frame of it comes
    RESTART = auto()  # the first that is followed of a new run


class RecentChecks:
    """The frame checks of a run's latest data frames."""

    def __init__(self) -> None:
        # Each is a frame's number above its check, or zero.
        self._entries = array("Q")

    def conflicts(self, frame: Frame) -> bool:
        """Notes the frame. Returns whether one with its number had another check."""
        header, coding = frame.header, frame.coding
        # In format 1 no packet spans frames, so two runs cannot be joined.
        if header.k or coding.format == 1:
            return False
        number = header.number(coding, header.place)
        slot, entry = number % _REMEMBERED_FRAMES, number << 32 | int.from_bytes(frame.block[-4:])
        if not self._entries:
            self._entries = array("Q", [0]) * _REMEMBERED_FRAMES
        known = self._entries[slot]
        lead = ahead(number, known >> 32, coding.number_bits) if known else 1
        if lead >= 0:
            self._entries[slot] = entry
        return lead == 0 and known != entry


class SessionFilter:
    """A frame is stale if its round is more than ``reach`` behind the newest.

    With ``stale_limit``, so many stale frames in a row mean a restart. ``newest`` is the first
    number of the newest round, and ``is_closed`` says that a parity frame of that has come.
    ``conflicts`` says that the last frame had the
    session and the number of another, so that the sender has restarted with the same session.
    """

    def __init__(self, reach: int, stale_limit: int | None) -> None:
        self._reach, self._stale_limit = reach, stale_limit
        self.newest = self._newest_before = self._stale_in_a_row = 0
        self.is_closed = self.is_silent = self.conflicts = False
        self._history = RecentChecks()
        self._session: int | None = None
        self._previous: int | None = None
        self._candidate: int | None = None

    def lead_of(self, frame: Frame) -> int | None:
        """How many numbers its round began after the newest, if it has the session."""
        if frame.session != self._session:
            return None
        return ahead(frame.header.first, self.newest, frame.coding.number_bits)

    def forget(self) -> None:
        """Until ``is_silent`` is cleared, a frame that cannot follow a pause starts a run."""
        self._previous, self.is_silent = None, True

    def classify(self, frame: Frame) -> FrameAge:
        first, bits = frame.header.first, frame.coding.number_bits
        lead = 0 if first == self.newest else ahead(first, self.newest, bits)
        is_same = frame.session == self._session
        self.conflicts = is_same and self._history.conflicts(frame)
        if self.is_silent and is_same and self._starts_again(frame, lead):
            self.restart(frame)
            return FrameAge.RESTART
        if not is_same or lead < -self._reach:
            age = self._classify_other(frame)
            if age is FrameAge.RESTART:
                self.restart(frame)
            return age
        self._stale_in_a_row, self._candidate = 0, None
        if lead > 0:
            self.newest, self.is_closed = first, False
        if frame.header.k and lead >= 0:
            self.is_closed = True
        return FrameAge.CURRENT

    def restart(self, frame: Frame) -> None:
        self._previous, self._session = self._session, frame.session
        self._newest_before, self.newest = self.newest, frame.header.first
        self._stale_in_a_row, self._candidate, self.is_closed = 0, None, bool(frame.header.k)
        self._history = RecentChecks()
        self.conflicts = self._history.conflicts(frame)

    def _starts_again(self, frame: Frame, lead: int) -> bool:
        """A pause may end in the middle of a round, and with frames that are late or repeated."""
        first, _, lane, place, k, _ = frame.header
        is_over = lead < 0 or (lead == 0 and self.is_closed)
        is_very_first = not (first or lane or place or k)
        is_far = lead < -min(self._reach, _REMEMBERED_FRAMES)
        return self.conflicts or is_far or (is_very_first and is_over)

    def _classify_other(self, frame: Frame) -> FrameAge:
        session, bits = frame.session, frame.coding.number_bits
        if self._session is None or session == self._candidate:
            return FrameAge.RESTART
        # The run before has not ended after all, if it goes on past where it was left.
        goes_on = ahead(frame.header.first, self._newest_before, bits) > 0
        if session != self._session and (session != self._previous or goes_on):
            self._candidate = session
            return FrameAge.UNCONFIRMED
        self._stale_in_a_row += 1
        return FrameAge.RESTART if self._stale_in_a_row == self._stale_limit else FrameAge.STALE
