"""Matrix arithmetic to check the baseline with. The products are reedsolo's, and not our own."""

from functools import cache

import numpy as np
import reedsolo

from gebr_ref import GebrError

from .field import POLYNOMIALS, GaloisField


@cache
def _products(field: GaloisField) -> np.ndarray:
    reedsolo.init_tables(POLYNOMIALS[field.bits], 2, field.bits)
    elements = range(1 << field.bits)
    table = [[reedsolo.gf_mul(a, b) for b in elements] for a in elements]
    # The library keeps its field in globals, which its other users expect to be GF(2^8).
    reedsolo.init_tables()
    return np.array(table, np.uint8)


def multiply(field: GaloisField, matrix: np.ndarray, data: np.ndarray) -> np.ndarray:
    return np.bitwise_xor.reduce(_products(field)[matrix[:, :, None], data[None]], axis=1)


def invert(field: GaloisField, matrix: np.ndarray) -> np.ndarray:
    """By Gauss-Jordan elimination."""
    products, size = _products(field), len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=np.uint8)])
    for at in range(size):
        pivots = at + np.flatnonzero(rows[at:, at])
        if not pivots.size:
            raise GebrError("the matrix is singular")
        rows[[at, pivots[0]]] = rows[[pivots[0], at]]
        pivot_row = products[np.argmax(products[rows[at, at]] == 1), rows[at]]
        rows ^= products[rows[:, at, None], pivot_row]
        rows[at] = pivot_row
    return rows[:, size:]
