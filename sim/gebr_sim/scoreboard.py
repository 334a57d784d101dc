"""Compare a core's beats with the model's, and say where they differ."""

from collections import deque
from collections.abc import Iterable

from gebr_hdl import Core
from gebr_hdl.stimulus.cases import Beat, Case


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
            problem = f"is {beat[signal]:#x}, and should be {value:#x}"
            if channel == "m_axis" and signal == "data" and self._core.kind != "checker":
                problem = f"is wrong {self._locate(at, expected, beat[signal] ^ value)}"
            raise Mismatch(f"{channel}_t{signal} {problem}, for {case.name}")

    def _locate(self, at: int, expected: Beat, difference: int) -> str:
        core, code = self._core, self._core.code
        bit = (difference & -difference).bit_length() - 1
        if core.arch == "stream":
            bit += at * core.options["data_width"]
        return locate(core, bit, expected.get("dest", bit // code.block_bits))


def locate(core: Core, bit: int, column: int) -> str:
    code = core.code
    row, lane = divmod(bit % code.block_bits, code.symbol_bits)
    if core.arch == "parallel" and column >= (1 if core.kind == "repair" else code.columns):
        return "in its padding"
    return f"at row {row}, column {column}, bit {lane} of the symbol"
