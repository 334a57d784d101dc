"""The parity matrix of the parallel encoder: MDS, with as few XORs as a short search finds."""

import random
from functools import cache

import numpy as np

from .field import GaloisField, Matrix
from .oracle import invert, multiply

_TRIES = 300


@cache
def parity_matrix(field: GaloisField, k: int, r: int) -> Matrix:
    """In GF(2^8) it is ISA-L's 2^(ij). A smaller field has no room for that to be MDS."""
    if field.bits == 8:
        return field.powers(k, r)
    rng, size = random.Random(1), 1 << field.bits
    ones = [sum(map(len, field.times(c, range(field.bits)))) for c in range(size)]
    choices = (rng.sample(range(size), k + r) for _ in range(_TRIES))
    matrices = (_thinned_cauchy(field, ones, chosen[:r], chosen[r:]) for chosen in choices)
    return min(matrices, key=lambda matrix: sum(ones[c] for row in matrix for c in row))


def classical_parity_matrix(field: GaloisField, k: int, r: int) -> Matrix:
    """That of the code which the decoders use."""
    checks = np.array(field.powers(k + r, r), np.uint8)
    return multiply(field, invert(field, checks[:, k:]), checks[:, :k]).tolist()


def _thinned_cauchy(field: GaloisField, ones: list[int], xs: list[int], ys: list[int]) -> Matrix:
    """Scaling a row or a column keeps a matrix MDS, so each is scaled to have the fewest ``ones``.

    The method is that of Plank, Simmerman and Schuman's Jerasure.
    """
    matrix = []
    for x in xs:
        # Column y is scaled by xs[0] + y, which makes the first row all ones.
        row = [field.multiply(xs[0] ^ y, field.inverse(x ^ y)) for y in ys]
        multiples = ([field.multiply(c, s) for c in row] for s in range(1, 1 << field.bits))
        matrix.append(min(multiples, key=lambda scaled: sum(ones[c] for c in scaled)))
    return matrix
