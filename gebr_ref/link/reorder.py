"""Release each data frame once, and in order."""

from .frames import Frame, ahead


class ReorderWindow:
    """A window of ``places`` frame numbers. Frames that may leave collect in ``released``.

    ``lost`` counts the numbers that were given up.
    """

    def __init__(self, places: int, number_bits: int, any_order: bool) -> None:
        self._places, self._bits, self._any_order = places, number_bits, any_order
        self._numbers = 1 << number_bits
        self.head = self.lost = 0
        # How many numbers from the head on are known to have been sent.
        self.known = 0
        self._present: dict[int, Frame | None] = {}
        self.released: list[tuple[int, Frame]] = []

    def expect(self, number: int) -> bool:
        """Make room for a frame that was sent. Returns whether it is still wanted."""
        while (lead := ahead(number, self.head, self._bits)) >= self._places:
            if self.known:
                self._step()
            else:
                self.lost += lead - self._places + 1
                self.head = (number - self._places + 1) % self._numbers
        self.known = max(self.known, lead + 1)
        self._release()
        return ahead(number, self.head, self._bits) >= 0 and number not in self._present

    def put(self, number: int, frame: Frame) -> None:
        """Take a frame that is wanted."""
        if self._any_order:
            self.released.append((number, frame))
        self._present[number] = None if self._any_order else frame
        self._release()

    def pass_through(self, number: int) -> bool:
        """If this is the next number and nothing is held, count it as released at once."""
        if number != self.head or self.known:
            return False
        self.head = (number + 1) % self._numbers
        return True

    def give_up(self, before: int | None = None) -> None:
        """On every missing number, or on those before that one."""
        while self.known and (before is None or ahead(before, self.head, self._bits) > 0):
            self._step()
        self._release()

    def restart(self, first: int) -> bool:
        """Follow a new run. Returns whether that is from its very start, which may still come."""
        self.give_up()
        self.head = first if first >= self._places else 0
        return not self.head

    def _release(self) -> None:
        while self.head in self._present:
            self._step()

    def _step(self) -> None:
        if self.head not in self._present:
            self.lost += 1
        elif frame := self._present.pop(self.head):
            self.released.append((self.head, frame))
        self.head, self.known = (self.head + 1) % self._numbers, self.known - 1
