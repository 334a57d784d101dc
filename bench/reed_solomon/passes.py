"""What the decoders with r RAMs do after a stripe's last block, as plain data.

Slot l holds the erased column e[l], highest first. X[l] is 2^(e[l] - origin), where the origin is
the job's further column.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

from .coefficients import Factor, Formula, Product


class SolvePass(NamedTuple):
    """Multiples of the slot ``source`` are added to the ``targets``, if slot ``needs`` is used."""

    source: int
    targets: int
    needs: int
    sends: bool = False
    formula: Formula = ()


def sending(r: int) -> list[SolvePass]:
    """Where each slot already holds its column."""
    return [SolvePass(i, 0, i, sends=True) for i in reversed(range(r))]


def _eliminator(r: int, t: int, l: int) -> list[Product]:
    """Every product of l - t of X[0..t]."""
    terms = combinations_with_replacement(range(t + 1), l - t)
    return [[Factor(s, r) for s in term] for term in terms]


def _quotient(r: int, i: int, t: int) -> list[Product]:
    """1 over the product of X[i] + X[s], for s from t to i - 1."""
    factors = [f for s in range(t, i) for f in (Factor(r, i), Factor(s, i, divides=True))]
    return [factors or [Factor(r, r)]]


def with_a_multiplier_a_slot(r: int) -> list[SolvePass]:
    """LU in 2r - 1 passes. The last multiplier also makes what is sent, and slot 0's share."""
    passes = [
        SolvePass(
            t,
            (1 << r) - (2 << t),
            t + 1,
            formula=[_eliminator(r, t, l) if l > t else [] for l in range(1, r)],
        )
        for t in range(r - 1)
    ]
    for i in reversed(range(r)):
        shares = [_quotient(r, i, t) if t < i else [] for t in range(1, r - 1)]
        passes.append(SolvePass(i, (1 << i) - 1, i, True, [*shares, _quotient(r, i, 0)]))
    return passes


def with_one_multiplier(r: int) -> list[SolvePass]:
    """The same, a target at a time."""
    passes = [
        SolvePass(t, 1 << l, l, formula=[_eliminator(r, t, l)])
        for t in range(r - 1)
        for l in range(t + 1, r)
    ]
    for i in reversed(range(r)):
        passes += [SolvePass(i, 1 << t, i, formula=[_quotient(r, i, t)]) for t in range(1, i)]
        passes.append(SolvePass(i, int(i > 0), i, True, [_quotient(r, i, 0)]))
    return passes
