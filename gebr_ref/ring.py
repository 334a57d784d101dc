"""Arithmetic on whole columns: polynomials modulo 1 + x^n whose coefficients are symbols.

A column is an array whose first axis is the row. Further axes ride along.
"""

from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .code import Code

Symbols = NDArray[Any]


def rotate(column: Symbols, shift: int) -> Symbols:
    return np.roll(column, shift, axis=0)


def add_rotated(target: Symbols, column: Symbols, shift: int) -> None:
    """target += rotate(column, shift), with no copy."""
    split = shift % len(column)
    target[split:] ^= column[: len(column) - split]
    if split:
        target[:split] ^= column[len(column) - split :]


def class_sums(rows: Symbols, tau: int) -> Symbols:
    """The sum of each class of rows modulo tau."""
    return np.bitwise_xor.reduce(rows.reshape(len(rows) // tau, tau, *rows.shape[1:]), axis=0)


def divide(code: Code, column: Symbols, b: int, shift: int = 0) -> Symbols:
    """Solve x^shift (1 + x^b) y = column by the shift recursion, for y with even local parity."""
    n, orbits = code.n, gcd(b, code.n)
    run = code.tau // orbits
    result = np.zeros(column.shape, column.dtype)

    def rows(array: Symbols, step: int, offset: int = 0) -> Symbols:
        # All orbits advance together. Only a shifted read can wrap, so writes get a view.
        start = (step * b + offset) % n
        if start + orbits <= n:
            return array[start : start + orbits]
        return array.take(range(start, start + orbits), axis=0, mode="wrap")

    seed = rows(result, 0)
    for odd in range(1, code.p - 1, 2):
        for step in range(odd * run + 1, (odd + 1) * run + 1):
            seed ^= rows(column, step, shift)
    for step in range(1, n // orbits):
        np.bitwise_xor(rows(result, step - 1), rows(column, step, shift), out=rows(result, step))
    return result


def null_solution(code: Code) -> Symbols | None:
    """The paper's non-zero column x with even local parity and (1 + x^b) x = 0.

    b is the distance between the columns of ``code.unrecoverable_pair()``. An MDS code has none.
    """
    pair = code.unrecoverable_pair()
    if pair is None:
        return None
    b = pair[1]
    column = np.zeros(code.n, np.uint8)
    column[::b] = 1
    if code.p > 2:
        column[b // code.p :: b] = 1
    return column
