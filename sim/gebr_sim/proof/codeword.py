"""The generic codeword: each symbol as a sum of data symbols, held to the paper's equations."""

from functools import reduce
from operator import xor

import numpy as np

from gebr_ref import Code, encode

from .values import ProofError

# [column][row], each an int with one bit per variable.
Sums = list[list[int]]


def satisfies_definition(code: Code, array: Sums) -> bool:
    """Equations (1) and (2) of the paper, or for layout br the Blaum-Roth definition."""
    n, tau = code.n, code.tau
    if code.layout.has_zero_row:
        array = [[*column, 0] for column in array]
    else:
        if code.layout.omits_local_parity:
            array = [[*c, *(reduce(xor, c[u::tau]) for u in range(tau))] for c in array]
        if any(reduce(xor, column[u::tau]) for column in array for u in range(tau)):
            return False
    return not any(
        reduce(xor, (column[(u - l * j) % n] for j, column in enumerate(array)))
        for l in range(code.r)
        for u in range(n)
    )


def free_variables(columns: int, rows: int, first: int = 0) -> Sums:
    return [[1 << first + j * rows + u for u in range(rows)] for j in range(columns)]


def generic_codeword(code: Code) -> Sums:
    """The model only proposes it: in an MDS code, the data and the equations fix the array."""
    count = code.k * code.data_rows
    identity = np.zeros((count, -(-count // 8)), np.uint8)
    index = np.arange(count)
    identity[index, index // 8] = 1 << index % 8
    encoded = encode(code, identity.reshape(code.k, code.data_rows, -1))
    array = [[int.from_bytes(row.tobytes(), "little") for row in column] for column in encoded]
    data = [column[: code.data_rows] for column in array[: code.k]]
    if data != free_variables(code.k, code.data_rows) or not satisfies_definition(code, array):
        raise ProofError("the model's encoding breaks the code's definition")
    return array
