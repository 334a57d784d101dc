"""Erasure patterns and codes: all of them, or a seeded sample where they are too many."""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from gebr_hdl.core import Core
from gebr_ref import Code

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


def column_patterns(code: Code, rng: np.random.Generator, limit: int) -> Patterns:
    """Sets of up to r columns, shuffled."""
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


def row_patterns(code: Code, rng: np.random.Generator, limit: int) -> Patterns:
    """Sets of rows with no two in a class, shuffled."""
    p, tau = code.p, code.tau
    total = (p + 1) ** tau

    def rows(choices: np.ndarray | tuple[int, ...]) -> Pattern:
        return tuple(sorted(int(at) * tau + c for c, at in enumerate(choices) if at < p))

    found = set(map(rows, np.ndindex(*[p + 1] * tau))) if total <= limit else set()
    while len(found) < min(total, limit):
        found.add(rows(rng.integers(p + 1, size=tau)))
    return Patterns(_shuffled(rng, found), total)


def _shuffled(rng: np.random.Generator, patterns: set[Pattern]) -> list[Pattern]:
    ordered = sorted(patterns)
    return [ordered[at] for at in rng.permutation(len(ordered))]


def code_sizes(core: Core, rng: np.random.Generator, limit: int) -> list[tuple[int, int]]:
    """The (k, r) that a run-time code may have: all, or the corners and then a sample."""
    k, r = core.code.k, core.code.r
    every = [(at // r + 1, at % r + 1) for at in rng.permutation(k * r).tolist()]
    return list(dict.fromkeys([(1, 1), (k, 1), (1, r), (k, r), *every]))[:limit]
