"""What is proved of each kind of core, for all data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import count, zip_longest
from typing import NamedTuple

from gebr_hdl import Core

from ..traffic.cases import smaller_core
from ..traffic.patterns import Pattern, Patterns, code_sizes
from ..traffic.traffic import traffic_for
from .claims import Beat, Claim, Claims

_FEWEST_CODES = 6
_MOST_HOPELESS_PATTERNS = 200


class Statement(NamedTuple):
    """``text`` is proved once all of ``claims`` hold."""

    text: str
    claims: Iterable[Claim]


class Theorem(ABC):
    """One core's statements. ``limit`` is how many patterns there is time for."""

    def __init__(
        self,
        core: Core,
        seed: int,
        limit: int,
        stripe_numbers: Iterator[int] | None = None,
        settings: Beat | None = None,
    ) -> None:
        self._core, self._seed, self._limit = core, seed, limit
        self._traffic, self._stripe_numbers = traffic_for(core, seed), stripe_numbers or count()
        self._claims = Claims(core, self._traffic.rng, self._stripe_numbers, settings or {})

    @property
    def has_flags(self) -> bool:
        """Whether ORs may gather sums of the data into a flag."""
        return False

    @abstractmethod
    def _of_one_code(self) -> Iterator[Statement]: ...

    def statements(self) -> Iterator[Statement]:
        yield from self._of_one_code()
        if self._core.run_time_code:
            yield self._of_smaller_codes()

    def _of_smaller_codes(self) -> Statement:
        core = self._core
        sizes = code_sizes(core, self._traffic.rng, max(self._limit, _FEWEST_CODES))
        share, groups = max(self._limit // len(sizes), 2), []
        for k, r in sizes:
            settings: Beat = {"cfg_k": k, "cfg_r": r}
            fixed = smaller_core(core, k, r)
            smaller = type(self)(fixed, self._seed, share, self._stripe_numbers, settings)
            groups.append(claim for one in smaller._of_one_code() for claim in one.claims)
        total = core.code.k * core.code.r
        codes = (
            f"all {total}" if len(sizes) == total else f"a sample of {len(sizes)} of the {total}"
        )
        patterns = f", with up to {share} patterns each" * bool(self._traffic.patterns(2).total)
        # The codes take turns, so that the settings change with every stripe.
        claims = (claim for turn in zip_longest(*groups) for claim in turn if claim)
        return Statement(f"the same holds for {codes} run-time codes{patterns}", claims)


class Encodes(Theorem):
    def _of_one_code(self) -> Iterator[Statement]:
        text = "for all data, the output holds the data and satisfies the code's equations"
        if self._core.parity_only:
            text = "for all data, the data and the output satisfy the code's equations"
        yield Statement(text, (self._claims.encodes() for _ in range(2)))


class Checks(Theorem):
    has_flags = True

    def _of_one_code(self) -> Iterator[Statement]:
        text = "the verdict is 0 on every codeword and 1 on every other array"
        yield Statement(text, map(self._claims.checks, (False, True, False)))


class _Corrects(Theorem):
    @cached_property
    def _patterns(self) -> Patterns:
        return self._traffic.patterns(self._limit)

    def _of_patterns(self, claim: Callable[[Pattern], Claim]) -> Iterator[Statement]:
        text = f"for all data and all garbage, the output is right: {self._patterns}"
        yield Statement(text, map(claim, self._patterns.chosen))
        wanted = min(self._limit // 16, _MOST_HOPELESS_PATTERNS)
        if unrecoverable := self._unrecoverable(wanted):
            text = f"a sample of {len(unrecoverable)} unrecoverable patterns is flagged"
            yield Statement(text, map(claim, unrecoverable))

    def _unrecoverable(self, count: int) -> list[Pattern]:
        return self._traffic.hopeless_patterns(count)


class Repairs(_Corrects):
    def _of_one_code(self) -> Iterator[Statement]:
        return self._of_patterns(self._claims.repairs)


class Decodes(_Corrects):
    @property
    def has_flags(self) -> bool:
        return self._core.check

    def _of_one_code(self) -> Iterator[Statement]:
        yield from self._of_patterns(self._claims.decodes)
        if self._core.check:
            text = (
                "for those patterns, the check fires exactly when no codeword has those survivors"
            )
            yield Statement(text, (self._claims.decodes(p, True) for p in self._patterns.chosen))

    def _unrecoverable(self, count: int) -> list[Pattern]:
        code = self._core.code
        if not self._claims.has_settings:
            return super()._unrecoverable(count)
        # A stripe with no survivor puts the core out of step, and another mask may not end that.
        return [tuple(range(code.r + 1))] * (code.k > 1)
