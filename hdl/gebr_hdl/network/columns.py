"""Columns of a network: the bus's rows, local parity, rotation and syndromes.

A lazy column holds sums that are not built yet, so that later terms can join the same LUTs.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import xor
from typing import TypeVar

from gebr_ref import Code
from gebr_ref.dead_bus import dead_bus_pattern

from .graph import ONE, ZERO, Column, Network
from .sharing import Sum

Lazy = list[Sum]
Row = TypeVar("Row")


def split(nodes: Sequence[int], rows: int) -> list[Column]:
    return [list(nodes[start : start + rows]) for start in range(0, len(nodes), rows)]


def rotated(column: Sequence[Row], shift: int) -> list[Row]:
    return [column[(row - shift) % len(column)] for row in range(len(column))]


def lazy(column: Column) -> Lazy:
    return [frozenset({node} - {ZERO}) for node in column]


def total(sums: Iterable[Sum]) -> Sum:
    return reduce(xor, sums, frozenset())


def added(*columns: Lazy) -> Lazy:
    return [total(row) for row in zip(*columns, strict=True)]


def built(net: Network, column: Lazy, label: str) -> Column:
    return [net.xor(terms, label) for terms in column]


def class_sums(net: Network, code: Code, rows: Column, label: str) -> Column:
    return [net.xor(rows[first :: code.tau], label) for first in range(code.tau)]


def completed(net: Network, code: Code, rows: Column) -> Column:
    """All n rows of a column that may lack its last ones."""
    if len(rows) == code.n:
        return rows
    if code.layout.has_zero_row:
        return [*rows, ZERO]
    return rows + class_sums(net, code, rows, "local_parity")


def stored(code: Code, column: Lazy) -> Lazy:
    if code.layout.has_zero_row:
        return [terms ^ column[-1] for terms in column[:-1]]
    return column[: code.stored_rows]


def syndromes(code: Code, columns: Mapping[int, Column], slopes: int) -> list[Lazy]:
    """The sums along each slope."""
    return [
        [
            frozenset(column[(row - slope * j) % code.n] for j, column in columns.items()) - {ZERO}
            for row in range(code.n)
        ]
        for slope in range(slopes)
    ]


def inverted(net: Network, code: Code, array: Sequence[int]) -> list[int]:
    """A whole array, to or from the form in which a dead bus shows."""
    pairs = zip(array, dead_bus_pattern(code).flat, strict=True)
    return [net.xor([node, ONE], "inverted") if inverts else node for node, inverts in pairs]
