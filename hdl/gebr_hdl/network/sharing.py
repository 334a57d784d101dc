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


def _best_group(uses: np.ndarray, lut_size: int) -> list[int]:
    """Grow groups from the commonest pairs. The group's own LUT counts against what it saves."""
    shared = np.flatnonzero(uses.sum(axis=0) > 1)
    uses = uses[:, shared]
    pairs = np.triu(uses.T @ uses, 1)
    best, best_saving = [], lut_size - 1
    for _ in range(_SEEDS if pairs.size else 0):
        group = [int(term) for term in np.unravel_index(pairs.argmax(), pairs.shape)]
        if pairs[group[0], group[1]] < 2:
            break
        pairs[group[0], group[1]] = 0
        while True:
            overlap = uses[:, group].sum(axis=1)
            if (saving := _savings(overlap, len(group)).sum()) > best_saving:
                best, best_saving = list(group), saving
            if len(group) == min(lut_size, len(shared)):
                break
            gains = (
                _savings(overlap + 1, len(group) + 1) - _savings(overlap, len(group) + 1)
            ) @ uses
            gains[group] = -1
            group.append(int(gains.argmax()))
    return sorted(shared[best].tolist())
