"""Which run of the sender a receiver listens to."""

from enum import Enum, auto

from .frames import Frame, ahead
from .settings import PacketLink


class FrameAge(Enum):
    CURRENT = auto()
    STALE = auto()  # far too late, or from the run before
    RESTART = auto()  # the first that is heard of a new run


class SessionFilter:
    """``is_closed`` says that a parity frame of the newest round has come."""

    def __init__(self, link: PacketLink) -> None:
        self._reach, self._stale_limit = link.reach, link.stale_limit
        self._session: int | None = None
        self._previous: int | None = None
        self._newest = self._stale_in_a_row = 0
        self.is_closed = False

    def classify(self, frame: Frame) -> FrameAge:
        lead, age = ahead(frame.header.first, self._newest), FrameAge.CURRENT
        if frame.session != self._session or lead < -self._reach:
            self._stale_in_a_row += 1
            is_known = frame.session in (self._session, self._previous)
            if is_known and self._stale_in_a_row < self._stale_limit:
                return FrameAge.STALE
            self._previous, self._session, age = self._session, frame.session, FrameAge.RESTART
        self._stale_in_a_row = 0
        if age is FrameAge.RESTART or lead > 0:
            self._newest, self.is_closed = frame.header.first, False
        if frame.header.k and frame.header.first == self._newest:
            self.is_closed = True
        return age
