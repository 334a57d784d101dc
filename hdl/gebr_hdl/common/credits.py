"""Room in a buffer, counted from when it is promised until it is given back."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .lookup import at_least


class Credits(wiring.Component):
    """For a buffer of ``words``, of which up to ``most`` are taken in a clock.

    Ports:
        takes: in. How many are taken. Only while ``has_room``.
        returns: in. How many are given back, up to ``most_returned``.
        has_room: out, a register. It is late, so it falls while three more takes would still fit.
    """

    def __init__(self, words: int, most: int = 1, most_returned: int = 1) -> None:
        self._words, self._most = words, most
        counts = {"takes": In(most.bit_length()), "returns": In(most_returned.bit_length())}
        super().__init__(counts | {"has_room": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, level = Module(), Signal(range(self._words + 1))
        change = Signal(range(-(1 << len(self.returns)), self._most + 1))
        m.d.sync += change.eq(self.takes - self.returns)
        m.d.sync += level.eq(level + change)
        m.d.sync += self.has_room.eq(~at_least(level, self._words - 3 * self._most + 1))
        return m
