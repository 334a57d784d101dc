"""Release each data frame once, and in order."""

from collections import deque
from heapq import heappop, heappush

from .frames import Frame, ahead


class ReorderWindow:
    """A window of ``places`` frame numbers. Frames that may leave collect in ``released``.

    Each is there with its number, and with whether it may be joined to the frame before it.
    ``lost`` counts the numbers that were given up.
    """

    def __init__(self, places: int, number_bits: int, any_order: bool) -> None:
        self._places, self._bits, self._any_order = places, number_bits, any_order
        self._numbers = 1 << number_bits
        self.head = self.lost = 0
        # How many numbers from the head on are known to have been sent.
        self.known = 0
        # A position counts as a number does, but never wraps. This is the head's.
        self._position = 0
        self._present: dict[int, Frame | None] = {}
        # The same positions as a heap, so that a gap of any length is passed in one step.
        self._order: list[int] = []
        self._trusted_from = 0
        self.released = deque[tuple[int, Frame, bool]]()

    def expect(self, number: int) -> bool:
        """Make room for a frame that was sent. Returns whether it is still wanted."""
        position = self._position_of(number)
        self.known = max(self.known, position - self._position + 1)
        self._advance(position - self._places + 1)
        return position >= self._position and position not in self._present

    def put(self, number: int, frame: Frame) -> None:
        """Take a frame that is wanted."""
        if self._any_order:
            self.released.append((number, frame, False))
        position = self._position_of(number)
        self._present[position] = None if self._any_order else frame
        heappush(self._order, position)
        self._advance(self._position)

    def held(self, number: int) -> Frame | None:
        """The frame, if it waits for its turn and may be joined to its neighbours."""
        position = self._position_of(number)
        return self._present.get(position) if position >= self._trusted_from else None

    def pass_through(self, number: int) -> bool:
        """If this is the next number and nothing is held, count it as released at once."""
        if number != self.head or self.known or self._position < self._trusted_from:
            return False
        self.head, self._position = (number + 1) % self._numbers, self._position + 1
        return True

    def give_up(self, before: int | None = None) -> None:
        """On every missing number, or on those before that one."""
        end = self._position + self.known
        self._advance(end if before is None else min(end, self._position_of(before)))

    def distrust(self) -> None:
        """Two runs have met. Any known frame, and the next, may follow one of the other run."""
        self._trusted_from = self._position + self.known + 1

    def restart(self, first: int) -> bool:
        """Follow a new run. Returns whether that is from its very start, which may still come."""
        self.give_up()
        self.head, self._trusted_from = first if first >= self._places else 0, 0
        return not self.head

    def _position_of(self, number: int) -> int:
        return self._position + ahead(number, self.head, self._bits)

    def _advance(self, least: int) -> None:
        """Move the head to position ``least``, and on past the frames that have come."""
        order = self._order
        while order and order[0] <= max(least, self._position):
            self._skip_to(position := heappop(order))
            if frame := self._present.pop(position):
                self.released.append((self.head, frame, position >= self._trusted_from))
            self._step(1)
        self._skip_to(least)

    def _skip_to(self, position: int) -> None:
        if (count := position - self._position) > 0:
            self.lost += count
            self._step(count)

    def _step(self, count: int) -> None:
        self.head = (self.head + count) % self._numbers
        self._position, self.known = self._position + count, self.known - count
