"""Intel's ISA-L, from Debian's libisal2: the outside reference for the baseline."""

import ctypes
import ctypes.util
from functools import cache

import numpy as np

from gebr_ref import GebrError


@cache
def _library() -> ctypes.CDLL:
    path = ctypes.util.find_library("isal")
    if path is None:
        raise GebrError("ISA-L is missing; on Debian: apt install libisal2")
    return ctypes.CDLL(path)


def _address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def generator_matrix(form: str, k: int, r: int) -> np.ndarray:
    """The (k + r) x k matrix of the code ``cauchy`` or ``powers``."""
    matrix = np.zeros((k + r, k), np.uint8)
    make = _library().gf_gen_cauchy1_matrix if form == "cauchy" else _library().gf_gen_rs_matrix
    make(_address(matrix), k + r, k)
    return matrix


def invert(matrix: np.ndarray) -> np.ndarray:
    source = np.array(matrix, np.uint8, order="C")
    result = np.zeros_like(source)
    if _library().gf_invert_matrix(_address(source), _address(result), len(source)):
        raise GebrError("the matrix is singular")
    return result


def multiply(matrix: np.ndarray, data: np.ndarray) -> np.ndarray:
    """matrix * data over GF(2^8), by ec_encode_data."""
    matrix, data = (np.ascontiguousarray(a, np.uint8) for a in (matrix, data))
    rows, columns = matrix.shape
    tables, result = np.zeros(32 * matrix.size, np.uint8), np.empty((rows, data.shape[1]), np.uint8)
    sources, targets = ((ctypes.c_void_p * len(a))(*map(_address, a)) for a in (data, result))
    _library().ec_init_tables(columns, rows, _address(matrix), _address(tables))
    _library().ec_encode_data(data.shape[1], columns, rows, _address(tables), sources, targets)
    return result
