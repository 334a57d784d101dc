"""Seeded traffic for a core. Each kind has a subclass, which it names."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from gebr_hdl.component import Timing
from gebr_hdl.core import Core, kind_of
from gebr_ref.ring import Symbols

from .cases import Beat, Case, Delivered, smaller_core
from .patterns import Pattern, Patterns, code_sizes

_MOST_BREACHED_BITS = 1 << 22
# In the delivered testbench, random traffic fills up to the first two, and nothing passes the rest.
_CLOCKS, _BITS = 4000, 1 << 20
_MOST_CLOCKS, _MOST_BITS = 1 << 18, 1 << 26


def traffic_for(core: Core, seed: int) -> "Traffic":
    return kind_of(core).load("traffic")(core, seed)


class Traffic(ABC):
    def __init__(self, core: Core, seed: int) -> None:
        self.core, self.code = core, core.code
        self.rng = np.random.default_rng(seed)

    def case(
        self, pattern: Pattern | None = None, data: Symbols | None = None, corrupt: bool = False
    ) -> Case:
        """One stripe, with garbage wherever it is erased, and in whatever else is not read."""
        data = self._data() if data is None else data
        pattern = self.worst_pattern() if pattern is None else pattern
        return self._scribbled(self._case(pattern, data, corrupt))

    @abstractmethod
    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case: ...

    @abstractmethod
    def mixed(self, count: int) -> list[Case]:
        """Good stripes of every sort, among any that the core must flag."""

    def worst_pattern(self, erasures: int | None = None) -> Pattern:
        """One that takes as long as any with so many erasures; by default, as many as can be."""
        return ()

    def patterns(self, limit: int) -> Patterns:
        """What the core can recover, shuffled. Past ``limit``, a sample."""
        return Patterns([], 0)

    def hopeless_patterns(self, count: int) -> list[Pattern]:
        """Patterns that the core must flag, most of them only just past what it can recover."""
        return []

    def misframed(self) -> list[Case]:
        """Each violation of the core's framing rules, followed by a good stripe."""
        return []

    def damaged(self, count: int) -> list[Case]:
        """Stripes with corrupt columns for the core to find, up to its guarantee and past it."""
        return []

    def showcase(self) -> Iterator[Case]:
        """A few stripes that show several erasure patterns and each status."""
        yield from self.steady(1)
        yield from map(self.case, self.hopeless_patterns(2)[-1:])
        yield from map(self.case, self.patterns(3).chosen)
        yield from self._flawed()
        # Listing the framing_errors takes some twenty stripes.
        if self.code.array_bits <= _MOST_BREACHED_BITS:
            yield from self.misframed()[:2]

    def _flawed(self) -> Iterator[Case]:
        """Stripes whose data the core must flag."""
        yield from ()

    def steady(self, count: int, erasures: int | None = None) -> list[Case]:
        return [self.case(self.worst_pattern(erasures)) for _ in range(count)]

    def corners(self, count: int) -> list[Case]:
        zeros = np.zeros_like(self._data())
        words = [zeros, zeros + 1]
        for position in self.rng.permutation(zeros.size)[:count]:
            words.append(zeros.copy())
            words[-1].flat[position] = 1
        return [self.case(data=word) for word in words]

    def smaller_codes(self, count: int) -> list[Case]:
        """For a run-time code: stripes of up to ``count`` codes, in a random order."""
        result = []
        for k, r in code_sizes(self.core, self.rng, count):
            smaller = type(self)(smaller_core(self.core, k, r), int(self.rng.integers(1 << 32)))
            for case in smaller._samples():
                inputs = [beat | {"cfg_k": k, "cfg_r": r} for beat in case.inputs]
                named = replace(case, name=f"{case.name} at {k}+{r}", inputs=inputs)
                result.append(self._scribbled(named))
        return self._shuffled(result)

    def _samples(self) -> list[Case]:
        """A few cases that stand for this code, where it is one of many."""
        return self.steady(1)

    def _scribbled(self, case: Case) -> Case:
        """The same case, with garbage in the inputs that the core must ignore."""
        return case

    def _scribble_settings(self, beats: list[Beat]) -> None:
        """Settings are read with a stripe's first beat, and with no other."""
        for beat in beats[1:] if self.core.run_time_code else ():
            for name, most in (("cfg_k", self.code.k), ("cfg_r", self.code.r)):
                beat[name] = int(self.rng.integers(1 << most.bit_length()))

    def _among_hopeless(self, count: int, *, corrupt_too: bool = False) -> list[Case]:
        good = cycle(self.patterns(count).chosen)
        result = [self.case(pattern) for pattern in islice(good, count)]
        result += [self.case(pattern) for pattern in self.hopeless_patterns(count // 4)]
        result += [self.case(p, corrupt=True) for p in islice(good, count * corrupt_too)]
        return self._shuffled(result)

    def _shuffled(self, cases: list[Case]) -> list[Case]:
        return [cases[at] for at in self.rng.permutation(len(cases))]

    def _bits(self, *shape: int) -> Symbols:
        return self.rng.integers(2, size=(*shape, self.code.symbol_bits), dtype=np.uint8)

    def _order(self) -> list[int]:
        return self.rng.permutation(self.code.columns).tolist()

    def _data(self) -> Symbols:
        return self._bits(self.code.k, self.code.data_rows)

    def _corrupt(self, array: Symbols) -> None:
        """Each kind of damage slips past one of the checks, and must be caught by another."""
        code = self.code
        column, row, lane = (int(self.rng.integers(size)) for size in array.shape)
        match self.rng.integers(4):
            case 0:
                array[column, row, lane] ^= 1
            case 1:
                array[column, [row, (row + code.tau) % code.stored_rows], lane] ^= 1
            case 2:
                array[column, :, lane] ^= 1
            case _:
                array[[column, column - 1], :, lane] ^= 1

    def for_testbench(self, timing: Timing) -> Delivered:
        """What matters most comes first, since a long stripe leaves room for few."""
        clocks, bits = timing.clocks_per_stripe, self.code.array_bits
        if not (room := min(_MOST_CLOCKS // clocks, _MOST_BITS // bits)):
            return Delivered([])
        cases, count = (
            list(islice(self.showcase(), room)),
            min(_CLOCKS // clocks, _BITS // bits, 64),
        )
        cases += self.corners(0) + self.mixed(count) if count > 1 else []
        return Delivered(
            cases + (self.smaller_codes(count // 2) if self.core.run_time_code else [])
        )
