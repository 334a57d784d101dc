"""Deliver each packet once, and in order."""

from .frames import NUMBERS, ahead
from .settings import PacketLink


class ReorderWindow:
    """A window of packet numbers. Packets that may leave collect in ``delivered``."""

    def __init__(self, link: PacketLink, counters: dict[str, int]) -> None:
        self._places, self._any_order, self._counters = link.places, link.any_order, counters
        self._head = 0
        # How many numbers from the head on are known to have been sent.
        self._known = 0
        self._present: dict[int, bytes] = {}
        self.delivered: list[bytes] = []

    def expect(self, number: int) -> bool:
        """Make room for a packet that was sent. Returns whether it is still wanted."""
        while (lead := ahead(number, self._head)) >= self._places:
            if self._known:
                self._step()
            else:
                self._counters["lost"] += lead - self._places + 1
                self._head = (number - self._places + 1) % NUMBERS
        self._known = max(self._known, lead + 1)
        self._release()
        return ahead(number, self._head) >= 0 and number not in self._present

    def put(self, number: int, packet: bytes) -> None:
        """Take a packet that is wanted. An empty one only fills its place."""
        if self._any_order and packet:
            self.delivered.append(packet)
        self._present[number] = b"" if self._any_order else packet
        self._release()

    def give_up(self) -> None:
        while self._known:
            self._step()

    def restart(self, first: int) -> None:
        """Follow a new run. One that is young is followed from its very start."""
        self.give_up()
        self._head = first if first >= self._places else 0

    def _release(self) -> None:
        while self._head in self._present:
            self._step()

    def _step(self) -> None:
        packet = self._present.pop(self._head, None)
        if packet is None:
            self._counters["lost"] += 1
        elif packet:
            self.delivered.append(packet)
        self._head, self._known = (self._head + 1) % NUMBERS, self._known - 1
