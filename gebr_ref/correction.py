"""Repair beyond whole erased columns: lost symbols, and corrupt columns in unknown places."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .code import Code
from .errors import ParameterError, UnrecoverableError
from .model import checked, checked_indices, decode, is_codeword, local_failures
from .ring import Symbols


def is_locally_repairable(code: Code, rows: Iterable[int]) -> bool:
    """Whether a column repairs itself: no two of the lost rows share a class modulo tau."""
    lost = set(rows)
    if not code.layout.stores_local_parity:
        return not lost
    return len({row % code.tau for row in lost}) == len(lost)


def repair(code: Code, column: ArrayLike, rows: Iterable[int]) -> Symbols:
    """A copy of one column with the erased rows repaired from its own local parity."""
    if not code.layout.stores_local_parity:
        raise ParameterError(f"layout {code.layout} stores no local parity; use layout full")
    result = checked(column, "column", code.n).copy()
    lost = checked_indices(rows, "row", code.n)
    if not is_locally_repairable(code, lost):
        raise UnrecoverableError(f"two of the rows {lost} share a class modulo tau = {code.tau}")
    result[lost] = 0
    for row in lost:
        result[row] = np.bitwise_xor.reduce(result[row % code.tau :: code.tau], axis=0)
    return result


def recover(
    code: Code, array: ArrayLike, erased: Iterable[int], lost_rows: Mapping[int, Iterable[int]]
) -> Symbols:
    """Rebuild erased columns together with lost symbols, given as ``{column: rows}``.

    A column that cannot repair itself counts as erased.
    """
    result = checked(array, "array", code.columns, code.stored_rows).copy()
    gone = set(erased)
    for column in checked_indices(lost_rows, "column", code.columns):
        rows = checked_indices(lost_rows[column], "row", code.stored_rows)
        if not is_locally_repairable(code, rows):
            gone.add(column)
        elif rows:
            result[column] = repair(code, result[column], rows)
    return decode(code, result, gone)


def correct(code: Code, array: ArrayLike, erased: Iterable[int] = ()) -> tuple[Symbols, int | None]:
    """Find and correct one corrupt column, beside up to r - 2 erased ones.

    Returns the codeword and the corrupt column, or ``None`` if there was none. Damage to more
    columns raises :class:`UnrecoverableError` while erased + corrupt <= r - 1; past that it can
    look like one corrupt column of another codeword.
    """
    code.require_mds()
    lost = checked_indices(erased, "column", code.columns)
    if len(lost) > code.r - 2:
        raise ParameterError(
            f"locating a corrupt column needs two spare slopes, and r = {code.r} with "
            f"{len(lost)} erased leaves {max(code.r - len(lost), 0)}"
        )
    for suspect in (None, *(j for j in range(code.columns) if j not in lost)):
        candidate = decode(code, array, lost if suspect is None else [*lost, suspect])
        if is_codeword(code, candidate):
            return candidate, suspect
    raise UnrecoverableError("more than one column is corrupt")


class Diagnosis(NamedTuple):
    """What :func:`diagnose` made of an array. With either flag set, ``array`` is ``None``."""

    array: Symbols | None
    mended: tuple[int, ...] = ()
    too_many: bool = False
    unlocated: bool = False


def diagnose(code: Code, array: ArrayLike, erased: Iterable[int] = ()) -> Diagnosis:
    """Find the corrupt columns and correct them, as ``gebr generate decoder --correct`` does.

    Columns that fail their local parity join the erased ones, up to r in all. Beside up to r - 2
    of those, one more is found by :func:`correct`. ``mended`` leaves out the erased columns. All
    lanes belong to one array, and share one decision.
    """
    code.require_mds()
    marked = set(checked_indices(erased, "column", code.columns))
    lost = marked | set(local_failures(code, array))
    if len(lost) > code.r:
        return Diagnosis(None, too_many=True)
    if len(lost) > code.r - 2:
        result = decode(code, array, lost)
        if not is_codeword(code, result):
            return Diagnosis(None, unlocated=True)
    else:
        try:
            result, hidden = correct(code, array, lost)
        except UnrecoverableError:
            return Diagnosis(None, unlocated=True)
        lost |= set() if hidden is None else {hidden}
    return Diagnosis(result, tuple(sorted(lost - marked)))
