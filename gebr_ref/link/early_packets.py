"""Packets that are whole, though their frames wait behind one that is missing."""

from collections import Counter

from .frames import NO_POINTER
from .packing import BodyReader
from .reorder import ReorderWindow

# A packet that spans more frames than this waits for its turn, which bounds the search.
_MOST_FRAMES = 256


class EarlyPackets:
    """Remembers the packets that it has let out, so that they do not leave again in their turn."""

    def __init__(self, window: ReorderWindow, lengths: range) -> None:
        self._window, self._numbers = window, set[int]()
        # Losses are counted when the frames are read in order.
        self._reader = BodyReader(lengths, Counter(), self._is_new)

    def _is_new(self, packet_number: int) -> bool:
        is_new = packet_number not in self._numbers
        self._numbers.add(packet_number)
        return is_new

    def is_awaited(self, packet_number: int) -> bool:
        """Whether a packet whose turn has come has still to leave."""
        is_early = packet_number in self._numbers
        self._numbers.discard(packet_number)
        return not is_early

    def clear(self) -> None:
        self._numbers.clear()

    def _farthest(self, number: int, step: int) -> int:
        """The nearest held frame that way in which a packet begins, or else the last one held."""
        for _ in range(_MOST_FRAMES):
            if not (frame := self._window.held(number + step)):
                break
            number += step
            if frame.pointer != NO_POINTER:
                break
        return number

    def completed_by(self, number: int) -> list[bytes]:
        """The packets that data frame ``number`` has made whole, if the window holds it."""
        packets: list[bytes] = []
        if self._window.held(number):
            self._reader.restart(is_from_start=False)
            for at in range(self._farthest(number, -1), self._farthest(number, 1) + 1):
                if frame := self._window.held(at):
                    packets += self._reader.add(at % (1 << 32), frame.body, frame.pointer)
        return packets
