"""Build several sums at once, so that they share the LUTs they have in common."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .graph import Network

Sum = frozenset[int]
_SEEDS = 12


def shared_xors(net: Network, sums: Sequence[Sum], label: str) -> list[int]:
    nodes = sorted(frozenset().union(*sums))
    index = {node: position for position, node in enumerate(nodes)}
    rows = tuple(frozenset(index[node] for node in terms) for terms in sums)
    groups, rests = _plan(rows, len(nodes), net.lut_size)
    for group in groups:
        nodes.append(net.xor((nodes[term] for term in group), label))
    return [net.xor((nodes[term] for term in rest), label) for rest in rests]


@lru_cache(maxsize=64)
def _plan(
    rows: tuple[Sum, ...], count: int, lut_size: int
) -> tuple[list[list[int]], list[list[int]]]:
    """Greedily pull out the group of terms that saves the most. Each becomes a further term."""
    uses = np.zeros((len(rows), count), np.float32)
    for row, terms in enumerate(rows):
        uses[row, list(terms)] = 1
    groups: list[list[int]] = []
    while group := _best_group(uses, lut_size):
        users = uses[:, group].all(axis=1)
        uses[np.ix_(users, group)] = 0
        uses = np.column_stack([uses, users])
        groups.append(group)
    return groups, [np.flatnonzero(row).tolist() for row in uses]


def _best_group(uses: np.ndarray, lut_size: int) -> list[int]:
    shared = np.flatnonzero(uses.sum(axis=0) > 1)
    uses = uses[:, shared]
    pairs = np.triu(uses.T @ uses, 1)
    best, best_saving = [], 0
    for _ in range(_SEEDS if pairs.size else 0):
        group = [int(term) for term in np.unravel_index(pairs.argmax(), pairs.shape)]
        if pairs[group[0], group[1]] < 2:
            break
        pairs[group[0], group[1]] = 0
        users = uses[:, group[0]] * uses[:, group[1]]
        while True:
            # In LUT inputs: each user drops all but one of the terms, and the new LUT costs its own.
            saving = int(users.sum()) * (len(group) - 1) - (lut_size - 1)
            if saving > best_saving:
                best, best_saving = list(group), saving
            together = users @ uses
            together[group] = 0
            if len(group) == lut_size or together.max() < 2:
                break
            group.append(int(together.argmax()))
            users = users * uses[:, group[-1]]
    return sorted(shared[best].tolist())
