"""The code on a group's blocks. A block is the same column of several arrays, one after another.

``gebr_ref.model`` gives the same results. It makes a numpy call for each row, which costs more
than the work itself when blocks are as short as packets.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ..ring import Symbols
from .settings import WORD_BYTES


@lru_cache(maxsize=1024)
def _rows(p: int, step: int, start: int) -> Symbols:
    return (np.arange(p) * step + start) % p


# With a table of rows past this size, the slopes are summed one at a time and no table is kept.
# That bounds the memory: 64 tables of 128 KiB.
_MOST_TABLE_ENTRIES = 1 << 14


def _lines(p: int, columns: tuple[int, ...], slopes: range) -> Symbols:
    """For each column, slope and row: where its symbol lies among all the columns' rows."""
    turns = np.multiply.outer(columns, slopes)[..., None]
    return (np.arange(p) - turns) % p + p * np.arange(len(columns))[:, None, None]


_kept_lines = lru_cache(maxsize=64)(_lines)


def _syndromes(p: int, size: int, blocks: Mapping[int, bytes], slopes: int) -> Symbols:
    """Of shape (slopes, rows, arrays)."""
    array_bytes, symbol = (p - 1) * size, f"u{size}"
    arrays = -(-max(map(len, blocks.values())) // array_bytes)
    joined = b"".join([block.ljust(arrays * array_bytes, b"\0") for block in blocks.values()])
    whole = np.empty((len(blocks), p, arrays), symbol)
    whole[:, :-1] = np.frombuffer(joined, symbol).reshape(-1, arrays, p - 1).swapaxes(1, 2)
    np.bitwise_xor.reduce(whole[:, :-1], axis=1, out=whole[:, -1])
    rows, columns = whole.reshape(-1, arrays), tuple(blocks)
    if len(rows) * slopes <= _MOST_TABLE_ENTRIES:
        return np.bitwise_xor.reduce(rows.take(_kept_lines(p, columns, range(slopes)), axis=0))
    tables = (_lines(p, columns, range(slope, slope + 1))[:, 0] for slope in range(slopes))
    return np.array([np.bitwise_xor.reduce(rows.take(table, axis=0)) for table in tables])


def _divided(p: int, column: Symbols, low: int, high: int) -> Symbols:
    """``column / (x^low + x^high)``, by the shift recursion."""
    step = (high - low) % p
    quotient = np.bitwise_xor.accumulate(column.take(_rows(p, step, low), axis=0))
    # The recursion began from the wrong seed. With p odd, that error is the sum of all the rows.
    quotient ^= np.bitwise_xor.reduce(quotient)
    return quotient.take(_rows(p, pow(step, -1, p), 0), axis=0)


def _solved(p: int, syndromes: Symbols, erased: Sequence[int]) -> list[Symbols]:
    sums, count = list(syndromes), len(erased)
    for t, column in enumerate(erased):
        for i in range(count - 1, t, -1):
            sums[i] ^= sums[i - 1].take(_rows(p, 1, -column), axis=0)
    for t in range(count - 2, -1, -1):
        for i in range(t + 1, count):
            sums[i] = _divided(p, sums[i], erased[i - t - 1], erased[i])
        for i in range(t, count - 1):
            sums[i] ^= sums[i + 1]
    return sums


@lru_cache(maxsize=64)
def _solution(p: int, erased: range) -> Symbols:
    """For each term, erased column and row: a row of the syndromes, or the one after the last.

    The solver is linear, so it is run once on a bit for each row. Those of a syndrome sum to zero,
    so a row that needs most of them takes the others instead.
    """
    count = len(erased)
    units = np.eye(count * p, dtype=np.uint8).reshape(count, p, -1)
    # A unit needs a second bit to be a syndrome. That goes in the last row.
    units[:, -1] ^= np.bitwise_xor.reduce(units, axis=1)
    needs = np.array(_solved(p, units, erased))[:, :-1].reshape(count * (p - 1), count, p)
    needs ^= (2 * needs.sum(axis=2, keepdims=True) > p).astype(np.uint8)
    terms = [np.flatnonzero(row) for row in needs]
    table = np.full((max(map(len, terms)), len(terms)), count * p)
    for at, rows in enumerate(terms):
        table[: len(rows), at] = rows
    return table


def rebuilt(
    p: int, blocks: Mapping[int, bytes], erased: Sequence[int], symbol_bytes: int = WORD_BYTES
) -> list[bytes]:
    """The ``erased`` columns, from all the others. They fill the arrays of the longest block."""
    if symbol_bytes > WORD_BYTES:
        return _rebuilt_by_words(p, blocks, erased, symbol_bytes)
    count = len(erased)
    syndromes = _syndromes(p, symbol_bytes, blocks, count)
    # A sender asks for the same range again and again, so a table of the solution pays.
    if not isinstance(erased, range) or (count * p) ** 2 > _MOST_TABLE_ENTRIES:
        return [column[:-1].T.tobytes() for column in _solved(p, syndromes, erased)]
    rows = np.zeros((count * p + 1, syndromes.shape[2]), syndromes.dtype)
    rows[:-1] = syndromes.reshape(count * p, -1)
    columns = np.bitwise_xor.reduce(rows.take(_solution(p, erased), axis=0))
    return [column.T.tobytes() for column in columns.reshape(count, p - 1, -1)]


def _rebuilt_by_words(
    p: int, blocks: Mapping[int, bytes], erased: Sequence[int], symbol_bytes: int
) -> list[bytes]:
    """numpy has no wider number. Each word of a symbol is coded alone, as an array of its own."""
    words, array_bytes = symbol_bytes // WORD_BYTES, (p - 1) * symbol_bytes

    def transposed(block: bytes, rows: int, columns: int) -> bytes:
        whole = np.frombuffer(block + bytes(-len(block) % array_bytes), np.uint64)
        return whole.reshape(-1, rows, columns).swapaxes(1, 2).tobytes()

    narrow = {column: transposed(block, p - 1, words) for column, block in blocks.items()}
    return [transposed(block, words, p - 1) for block in rebuilt(p, narrow, erased)]
