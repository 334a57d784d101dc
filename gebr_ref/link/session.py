"""Which run of the sender a receiver listens to."""

from enum import Enum, auto

from .frames import Frame, ahead

# With no new frame for so long, a receiver of format 2 forgets its sessions. That lets a sender
# come back that has restarted with the same one.
FORGET_SECONDS = 10


class FrameAge(Enum):
    CURRENT = auto()
    STALE = auto()  # far too late, or from the run before
    UNCONFIRMED = auto()  # of another run, which counts only once a second frame of it comes
    RESTART = auto()  # the first that is followed of a new run


class SessionFilter:
    """A frame is stale if its round is more than ``reach`` behind the newest.

    With ``stale_limit``, so many stale frames in a row mean a restart. ``is_closed`` says that a
    parity frame of the newest round has come.
    """

    def __init__(self, reach: int, stale_limit: int | None) -> None:
        self._reach, self._stale_limit = reach, stale_limit
        self._newest = self._newest_before = self._stale_in_a_row = 0
        self.is_closed = self._was_silent = False
        self._session: int | None = None
        self._previous: int | None = None
        self._candidate: int | None = None

    def forget(self) -> None:
        """The next frame starts a run, unless it goes on from where this one paused."""
        self._previous, self._candidate, self._was_silent = None, None, True

    def classify(self, frame: Frame) -> FrameAge:
        first, bits = frame.header.first, frame.coding.number_bits
        lead = 0 if first == self._newest else ahead(first, self._newest, bits)
        if self._was_silent and (frame.session != self._session or lead <= 0):
            self._session = None
        self._was_silent = False
        if frame.session != self._session or lead < -self._reach:
            age = self._classify_other(frame)
            if age is FrameAge.RESTART:
                self.restart(frame)
            return age
        self._stale_in_a_row, self._candidate = 0, None
        if lead > 0:
            self._newest, self.is_closed = first, False
        if frame.header.k and lead >= 0:
            self.is_closed = True
        return FrameAge.CURRENT

    def restart(self, frame: Frame) -> None:
        self._previous, self._session = self._session, frame.session
        self._newest_before, self._newest = self._newest, frame.header.first
        self._stale_in_a_row, self._candidate, self.is_closed = 0, None, bool(frame.header.k)
        self._was_silent = False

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
