"""Build several sums at once, so that they share the LUTs they have in common."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .graph import Network

Sum = frozenset[int]
_SEEDS = 32
_ANY_DEPTH = 1 << 16
# The depths that are worth trying.
NESTINGS = (_ANY_DEPTH, 2, 1)


def shared_xors(
    net: Network, sums: Sequence[Sum], label: str, nesting: int = _ANY_DEPTH
) -> list[int]:
    """Shared LUTs may lie ``nesting`` deep. Each further level saves LUTs."""
    nodes = sorted(frozenset().union(*sums))
    index = {node: position for position, node in enumerate(nodes)}
    rows = tuple(frozenset(index[node] for node in terms) for terms in sums)
    groups, rests = _plan(rows, len(nodes), net.lut_size, nesting)
    for group in groups:
        nodes.append(net.xor((nodes[term] for term in group), label))
    return [net.xor((nodes[term] for term in rest), label) for rest in rests]


@lru_cache(maxsize=64)
def _plan(
    rows: tuple[Sum, ...], count: int, lut_size: int, nesting: int
) -> tuple[list[list[int]], list[list[int]]]:
    """Greedily pull out the group of terms that saves the most. Each becomes a further term."""
    uses = np.zeros((len(rows), count), np.float32)
    for row, terms in enumerate(rows):
        uses[row, list(terms)] = 1
    groups: list[list[int]] = []
    depths = [0] * count
    while group := _best_group(uses * (np.array(depths) < nesting), lut_size):
        depths.append(1 + max(depths[term] for term in group))
        users = _savings(uses[:, group].sum(axis=1), len(group)) > 0
        uses[:, group] = np.logical_xor(uses[:, group], users[:, None])
        uses = np.column_stack([uses, users])
        groups.append(group)
    return groups, [np.flatnonzero(row).tolist() for row in uses]


def _savings(overlap: np.ndarray, size: int) -> np.ndarray:
    """The LUT inputs that a sum saves by a group. It may lack a term, which it then adds back."""
    return np.maximum(2 * overlap - size - 1, 0)


def _commonest_pairs(uses: np.ndarray) -> np.ndarray:
    """A row for each of the pairs of terms that most sums have, with the commonest first."""
    counts = uses.T @ uses
    np.fill_diagonal(counts, 0)
    # Each pair has two terms, so this many terms are in enough pairs. The others need no sorting.
    most = counts.max(axis=1)
    least = max(np.sort(most)[-2 * _SEEDS :][0] * (len(most) >= 2 * _SEEDS), 2)
    terms = np.flatnonzero(most >= least)
    pairs = terms[np.argwhere(counts[terms][:, terms] >= least)]
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return pairs[np.argsort(-counts[pairs[:, 0], pairs[:, 1]], kind="stable")[:_SEEDS]]


def _best_group(uses: np.ndarray, lut_size: int) -> list[int]:
    """Grow groups from the commonest pairs. The group's own LUT counts against what it saves."""
    shared = np.flatnonzero(uses.sum(axis=0) > 1)
    uses = uses[:, shared]
    if len(shared) < 2 or not len(groups := _commonest_pairs(uses)):
        return []
    # All groups grow side by side, by a term at a time. Each has a row of these arrays.
    overlap, savings = uses.T[groups].sum(axis=1), []
    for size in range(2, min(lut_size, len(shared)) + 1):
        if size > 2:
            gains = (_savings(overlap + 1, size) - _savings(overlap, size)) @ uses
            np.put_along_axis(gains, groups, -1, axis=1)
            groups = np.column_stack([groups, gains.argmax(axis=1)])
            overlap += uses.T[groups[:, -1]]
        savings.append(_savings(overlap, size).sum(axis=1))
    saved = np.column_stack(savings)
    best, added = np.unravel_index(saved.argmax(), saved.shape)
    return sorted(shared[groups[best, : 2 + added]].tolist()) if saved.max() >= lut_size else []
