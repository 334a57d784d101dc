"""Encoding, syndromes and erasure decoding.

Data has shape ``(k, data_rows, ...)`` and an array ``(k + r, stored_rows, ...)``: column first,
then row. The elements are integers, and any further axes are independent lanes, so a symbol is
as wide as the caller makes it and many stripes go through in one call.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from .code import Code, mds_columns
from .errors import ParameterError, UnrecoverableError
from .ring import Symbols, add_rotated, class_sums, divide


def checked(value: ArrayLike, what: str, *shape: int) -> Symbols:
    array = np.asarray(value)
    if array.shape[: len(shape)] != shape or array.dtype.kind not in "uib":
        raise ParameterError(
            f"{what} must be integers of shape {shape} plus any lanes, "
            f"not {array.dtype} of shape {array.shape}"
        )
    return array


def checked_indices(indices: Iterable[int], what: str, count: int) -> list[int]:
    result = sorted(set(indices))
    for index in result:
        if not 0 <= index < count:
            raise ParameterError(f"there is no {what} {index}; they run from 0 to {count - 1}")
    return result


def whole_column(code: Code, stored: Symbols) -> Symbols:
    """All n rows of a stored column: local parity put back, or Blaum-Roth's zero row."""
    if code.layout.stores_local_parity:
        return stored
    tail = np.zeros_like(stored[:1]) if code.layout.has_zero_row else class_sums(stored, code.tau)
    return np.concatenate([stored, tail])


def stored_column(code: Code, whole: Symbols) -> Symbols:
    if code.layout.has_zero_row:
        return whole[:-1] ^ whole[-1]
    return whole[: code.stored_rows]


def partial_syndromes(
    code: Code, array: Symbols, skipped: Sequence[int], slopes: int
) -> list[Symbols]:
    sums = [np.zeros((code.n, *array.shape[2:]), array.dtype) for _ in range(slopes)]
    for j in range(code.columns):
        if j not in skipped:
            column = whole_column(code, array[j])
            for slope, total in enumerate(sums):
                add_rotated(total, column, slope * j)
    return sums


def eliminate(sums: list[Symbols], erased: Sequence[int]) -> None:
    """The forward half of the LU solve. Afterwards no sums[len(erased):] holds an erased column."""
    for t, column in enumerate(erased):
        for i in range(len(sums) - 1, t, -1):
            add_rotated(sums[i], sums[i - 1], column)


def rebuild(code: Code, array: Symbols, erased: Sequence[int]) -> None:
    """Overwrite the erased columns of ``array``, by LU factorization of the Vandermonde matrix."""
    if len(erased) > code.r:
        raise UnrecoverableError(f"{len(erased)} columns are erased, and r is only {code.r}")
    period = mds_columns(code.p, code.tau, 2)
    for first, second in combinations(erased, 2):
        if (second - first) % period == 0:
            raise UnrecoverableError(
                f"{code} cannot recover columns {first} and {second} when both are erased"
            )
    sums = partial_syndromes(code, array, erased, len(erased))
    eliminate(sums, erased)
    for t in range(len(erased) - 2, -1, -1):
        for i in range(t + 1, len(erased)):
            low = erased[i - t - 1]
            sums[i] = divide(code, sums[i], erased[i] - low, shift=low)
        for i in range(t, len(erased) - 1):
            sums[i] ^= sums[i + 1]
    for column, solved in zip(erased, sums, strict=True):
        array[column] = stored_column(code, solved)


def encode(code: Code, data: ArrayLike) -> Symbols:
    """The array that holds ``data`` in its first rows and columns."""
    data = checked(data, "data", code.k, code.data_rows)
    array = np.empty((code.columns, code.stored_rows, *data.shape[2:]), data.dtype)
    array[: code.k, : code.data_rows] = data
    if code.layout.stores_local_parity:
        for column in array[: code.k]:
            column[code.data_rows :] = class_sums(column[: code.data_rows], code.tau)
    rebuild(code, array, range(code.k, code.columns))
    return array


def update(code: Code, parity: ArrayLike, column: int, old: ArrayLike, new: ArrayLike) -> Symbols:
    """The r parity columns after a data column's data rows change from ``old`` to ``new``."""
    parity = checked(parity, "parity", code.r, code.stored_rows)
    checked_indices([column], "data column", code.k)
    shape = (code.data_rows, *parity.shape[2:])
    old, new = checked(old, "the old column", *shape), checked(new, "the new column", *shape)
    if not old.shape == new.shape == shape:
        raise ParameterError(f"both columns must have the shape {shape}, as the parity's lanes do")
    change = np.zeros((code.k, *shape), np.result_type(parity, old, new))
    change[column] = old ^ new
    return parity ^ encode(code, change)[code.k :]


def decode(code: Code, array: ArrayLike, erased: Iterable[int]) -> Symbols:
    """A copy of ``array`` with the erased columns rebuilt. They may hold anything.

    Raises :class:`UnrecoverableError` where they cannot be.
    """
    result = checked(array, "array", code.columns, code.stored_rows).copy()
    rebuild(code, result, checked_indices(erased, "column", code.columns))
    return result


def syndromes(code: Code, array: ArrayLike) -> Symbols:
    """The parity of each line of each slope, as shape ``(r, n, ...)``."""
    array = checked(array, "array", code.columns, code.stored_rows)
    return np.stack(partial_syndromes(code, array, (), code.r))


def local_failures(code: Code, array: ArrayLike) -> list[int]:
    """The columns that fail their local parity. Only the full layout stores any."""
    array = checked(array, "array", code.columns, code.stored_rows)
    if not code.layout.stores_local_parity:
        return []
    return [j for j, column in enumerate(array) if class_sums(column, code.tau).any()]


def is_consistent(code: Code, array: ArrayLike, erased: Iterable[int] = ()) -> bool:
    """Whether the surviving columns pass their local parity and the slopes left to spare."""
    array = checked(array, "array", code.columns, code.stored_rows)
    lost = checked_indices(erased, "column", code.columns)
    sums = partial_syndromes(code, array, lost, code.r)
    eliminate(sums, lost)
    spare_agree = not any(total.any() for total in sums[len(lost) :])
    return spare_agree and set(local_failures(code, array)) <= set(lost)


def is_codeword(code: Code, array: ArrayLike) -> bool:
    return is_consistent(code, array)


def parity_buffers(code: Code, data: Sequence[bytes]) -> list[bytes]:
    """The r parity buffers of k data buffers, each of the same number of whole blocks."""
    shape = (code.k, -1, code.data_rows, code.symbol_bits // 8)
    stripes = np.frombuffer(b"".join(data), np.uint8).reshape(shape).swapaxes(1, 2)
    return [column.swapaxes(0, 1).tobytes() for column in encode(code, stripes)[code.k :]]
