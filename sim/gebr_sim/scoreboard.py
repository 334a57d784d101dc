"""Compare a core's beats with the model's, and say where they differ."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from gebr_hdl import Core
from gebr_hdl.core import kind_of

from .traffic.cases import Beat, Case


class Mismatch(AssertionError):
    """The core broke a rule, or disagrees with the model."""


class Scoreboard:
    """Call :meth:`expect` for each case sent, and :meth:`observe` for each beat received."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._due: dict[str, deque[tuple[Case, int, Beat]]] = {"m_axis": deque(), "m_stat": deque()}

    def expect(self, cases: Iterable[Case]) -> None:
        for case in cases:
            for channel, beats in (("m_axis", case.outputs), ("m_stat", case.status)):
                self._due[channel].extend((case, at, beat) for at, beat in enumerate(beats))

    @property
    def outstanding(self) -> int:
        """How many beats are still due."""
        return sum(map(len, self._due.values()))

    def clear(self) -> None:
        for queue in self._due.values():
            queue.clear()

    def observe(self, channel: str, beat: Beat) -> None:
        """``channel`` is ``m_axis`` or ``m_stat``. Raises :class:`Mismatch`."""
        if not self._due[channel]:
            raise Mismatch(f"{channel} sent a beat when none was due")
        case, at, expected = self._due[channel].popleft()
        for signal, value in expected.items():
            if beat[signal] == value:
                continue
            difference = beat[signal] ^ value
            bit = (difference & -difference).bit_length() - 1
            where = locate(self._core, channel, signal, at, bit, expected.get("dest"))
            problem = (
                f"is wrong {where}" if where else f"is {beat[signal]:#x}, and should be {value:#x}"
            )
            raise Mismatch(f"{channel}_t{signal} {problem}, for {case.name}")


def locate(core: Core, channel: str, signal: str, beat: int, bit: int, dest: Any) -> str | None:
    """Where a bit of a stripe's output lies in the array, if it is part of one."""
    if (channel, signal) != ("m_axis", "data"):
        return None
    return kind_of(core).place_of(core, beat, bit, dest)
