"""Erasure patterns and codes: all of them, or a seeded sample where they are too many."""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from ..core import Core

Pattern = tuple[int, ...]


class Patterns(NamedTuple):
    chosen: list[Pattern]
    total: int

    def __str__(self) -> str:
        if len(self.chosen) == self.total:
            return f"all {self.total:,} erasure patterns" if self.total > 1 else "1 erasure pattern"
        return f"a sample of {len(self.chosen):,} of the {self.total:,} erasure patterns"


def random_subset(rng: np.random.Generator, count: int, size: int) -> Pattern:
    return tuple(sorted(rng.choice(count, size, replace=False).tolist()))


def erasure_patterns(core: Core, rng: np.random.Generator, limit: int) -> Patterns:
    """The recoverable patterns, shuffled: columns for a decoder, rows for a repair core."""
    code = core.code
    if core.erased is not None:
        return Patterns([core.erased], 1)
    if core.kind == "repair":
        return _row_patterns(core, rng, limit)
    total = sum(comb(code.columns, size) for size in range(code.r + 1))
    if total <= limit:
        found = {p for size in range(code.r + 1) for p in combinations(range(code.columns), size)}
    else:
        found = {tuple(range(code.r)), tuple(range(code.k, code.columns))}
        while len(found) < limit:
            size = code.r if len(found) % 2 else int(rng.integers(code.r + 1))
            size = size if rng.random() < 0.9 else int(rng.integers(code.r + 1))
            found.add(random_subset(rng, code.columns, size))
    return Patterns(_shuffled(rng, found), total)


def _row_patterns(core: Core, rng: np.random.Generator, limit: int) -> Patterns:
    p, tau = core.code.p, core.code.tau
    total = (p + 1) ** tau

    def rows(choices: np.ndarray | tuple[int, ...]) -> Pattern:
        return tuple(sorted(int(at) * tau + c for c, at in enumerate(choices) if at < p))

    found = set(map(rows, np.ndindex(*[p + 1] * tau))) if total <= limit else set()
    while len(found) < min(total, limit):
        found.add(rows(rng.integers(p + 1, size=tau)))
    return Patterns(_shuffled(rng, found), total)


def hopeless_patterns(core: Core, rng: np.random.Generator, count: int) -> list[Pattern]:
    """Patterns that the core must flag, most of them only just past what it can mend."""
    code = core.code
    if core.erased is not None:
        return []
    if core.kind == "repair":
        pairs = [(int(rng.integers(code.tau)), random_subset(rng, code.p, 2)) for _ in range(count)]
        return [tuple(range(code.n)), *(tuple(c + code.tau * a for a in at) for c, at in pairs)]
    sizes = [
        code.r + 1 if at % 2 else rng.integers(code.r, code.columns) + 1 for at in range(count)
    ]
    return [tuple(range(code.columns)), *(random_subset(rng, code.columns, int(s)) for s in sizes)]


def _shuffled(rng: np.random.Generator, patterns: set[Pattern]) -> list[Pattern]:
    ordered = sorted(patterns)
    return [ordered[at] for at in rng.permutation(len(ordered))]


def code_sizes(core: Core, rng: np.random.Generator, limit: int) -> list[tuple[int, int]]:
    """The (k, r) that a run-time code may have: all, or the corners and then a sample."""
    k, r = core.code.k, core.code.r
    every = [(at // r + 1, at % r + 1) for at in rng.permutation(k * r).tolist()]
    return list(dict.fromkeys([(1, 1), (k, 1), (1, r), (k, r), *every]))[:limit]
