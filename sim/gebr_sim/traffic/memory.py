"""Traffic for the memory cores."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

from gebr_hdl.core import Core
from gebr_hdl.memory.kinds import bus_of
from gebr_ref import to_word
from gebr_ref.ring import Symbols

from .cases import Case, mask_of
from .patterns import Pattern, Patterns
from .traffic import Traffic


class MemoryEncoderTraffic(Traffic):
    def __init__(self, core: Core, seed: int) -> None:
        super().__init__(core, seed)
        self._bus = bus_of(core)

    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        line = to_word(data)
        return Case("a line", [{"data": line}], [{"data": self._bus.encode(line)}])

    def mixed(self, count: int) -> list[Case]:
        return self.steady(count)


class MemoryDecoderTraffic(MemoryEncoderTraffic):
    """A pattern is the chips that are retired."""

    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        burst = self._bus.encode(to_word(data))
        return self._read(burst ^ sum(map(self._garbage, pattern)), pattern)

    def _read(self, burst: int, retired: Sequence[int] = ()) -> Case:
        read = self._bus.decode(burst, retired)
        expected = {"user": read.status} | ({} if read.line is None else {"data": read.line})
        what = "too much damage" if read.line is None else f"chip {read.chip} to correct"
        name = f"retired chips {list(retired)}" + f" and {what}" * bool(read.status)
        return Case(name, [{"data": burst, "user": mask_of(retired)}], [expected])

    def _garbage(self, chip: int, count: int | None = None) -> int:
        """So many wrong bits in one lane of the chip, or by default any."""
        lanes = self._bus.places[chip]
        if count is None:
            return mask_of(place for lane in lanes for place in lane if self.rng.integers(2))
        return mask_of(self.rng.permutation(lanes[self.rng.integers(len(lanes))])[:count].tolist())

    def _damages(self) -> Iterator[Case]:
        """Each sort of damage in turn, on both sides of what is doubtful."""
        bus = self._bus
        for level in (0, (1 << bus.burst_bits) - 1):
            yield from (self._read(level, retired) for retired in ((), self._order()[:1]))
        for chip in cycle(self._order()):
            other = next(one for one in self._order() if one != chip)
            burst = bus.encode(to_word(self._data()))
            for count in (None, 2, 1, 3, 14, 15, 16):
                yield self._read(burst ^ self._garbage(chip, count))
            yield self._read(burst ^ self._garbage(chip, 1) ^ self._garbage(chip, 1))
            for count in (1, None):
                damaged = burst ^ self._garbage(chip, count) ^ self._garbage(other, count)
                yield from (self._read(damaged, retired) for retired in ((), (chip,)))
            yield self._read(burst ^ self._garbage(chip, 2), (chip,))
            yield self._read(burst, (chip, other))

    def patterns(self, limit: int) -> Patterns:
        every: list[Pattern] = [(), *((chip,) for chip in self._order())]
        return Patterns(every[:limit], len(every))

    def damaged(self, count: int) -> list[Case]:
        return list(islice(self._damages(), count))

    def mixed(self, count: int) -> list[Case]:
        return self._shuffled(self.damaged(count) + self.steady(-(-count // 4)))
