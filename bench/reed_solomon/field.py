"""GF(2^8) with ISA-L's polynomial, and the matrices of the codes."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import xor

from gebr_hdl.network.sharing import Sum

POLYNOMIAL = 0x11D
Matrix = list[list[int]]


def multiply(a: int, b: int) -> int:
    product = 0
    for bit in range(8):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ POLYNOMIAL * (a >> 7)
    return product


def power(exponent: int) -> int:
    return reduce(multiply, [2] * (exponent % 255), 1)


@cache
def inverse(a: int) -> int:
    return next(b for b in range(256) if multiply(a, b) == 1)


def divider(distance: int) -> int:
    """1 / (1 + 2^distance). Distance 0 has none, and gets that of 1 to fill a table."""
    return inverse(1 ^ power(distance or 1))


def powers(columns: int, r: int, first_root: int = 0) -> Matrix:
    return [[power((first_root + i) * j) for j in range(columns)] for i in range(r)]


def generator(r: int, first_root: int) -> list[int]:
    """The polynomial with r roots in a row, lowest term first, without its leading 1."""
    terms = [1]
    for i in range(r):
        scaled = [multiply(term, power(first_root + i)) for term in terms]
        terms = [a ^ b for a, b in zip([*scaled, 0], [0, *terms], strict=True)]
    return terms[:-1]


def times(constant: int, byte: Sequence[int]) -> list[Sum]:
    """Each bit of constant * byte, as a sum of the byte's nodes."""
    columns = [multiply(constant, 1 << bit) for bit in range(8)]
    return [
        frozenset(n for n, c in zip(byte, columns, strict=True) if c >> bit & 1) for bit in range(8)
    ]


def product(matrix: Matrix, data: Sequence[Sequence[int]]) -> list[Sum]:
    """The bits of matrix * data, a byte after another."""
    rows = ([times(c, byte) for c, byte in zip(row, data, strict=True)] for row in matrix)
    return [reduce(xor, (term[bit] for term in row)) for row in rows for bit in range(8)]
