"""GF(2^m), and the matrices of the codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor

from gebr_hdl.network.sharing import Sum

# By m, the primitive polynomial with the fewest terms. That of GF(2^8) is ISA-L's.
POLYNOMIALS = {3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x83, 8: 0x11D}
Matrix = list[list[int]]


def smallest_field_bits(columns: int) -> int:
    """Each column needs its own power of 2, and the field has 2^m - 1 of them."""
    return max(columns.bit_length(), min(POLYNOMIALS))


@dataclass(frozen=True)
class GaloisField:
    """An element has ``bits`` bits."""

    bits: int

    @property
    def order(self) -> int:
        """That of the element 2."""
        return (1 << self.bits) - 1

    def multiply(self, a: int, b: int) -> int:
        product = 0
        for bit in range(self.bits):
            product ^= a * (b >> bit & 1)
            a = a << 1 ^ POLYNOMIALS[self.bits] * (a >> self.bits - 1)
        return product

    def power(self, exponent: int) -> int:
        return reduce(self.multiply, [2] * (exponent % self.order), 1)

    def inverse(self, a: int) -> int:
        return next(b for b in range(1 << self.bits) if self.multiply(a, b) == 1)

    def divider(self, distance: int) -> int:
        """1 / (1 + 2^distance). Distance 0 has none, and gets that of 1 to fill a table."""
        return self.inverse(1 ^ self.power(distance % self.order or 1))

    def powers(self, columns: int, r: int, first_root: int = 0) -> Matrix:
        return [[self.power((first_root + i) * j) for j in range(columns)] for i in range(r)]

    def generator(self, r: int, first_root: int) -> list[int]:
        """The polynomial with r roots in a row, lowest term first, without its leading 1."""
        terms = [1]
        for i in range(r):
            scaled = [self.multiply(term, self.power(first_root + i)) for term in terms]
            terms = [a ^ b for a, b in zip([*scaled, 0], [0, *terms], strict=True)]
        return terms[:-1]

    def times(self, constant: int, element: Sequence[int]) -> list[Sum]:
        """Each bit of constant * element, as a sum of the element's nodes."""
        columns = [self.multiply(constant, 1 << bit) for bit in range(self.bits)]
        return [
            frozenset(n for n, c in zip(element, columns, strict=True) if c >> bit & 1)
            for bit in range(self.bits)
        ]

    def product(self, matrix: Matrix, data: Sequence[Sequence[int]]) -> list[Sum]:
        """The bits of matrix * data, an element after another."""
        rows = ([self.times(c, x) for c, x in zip(row, data, strict=True)] for row in matrix)
        return [
            reduce(xor, (term[bit] for term in row)) for row in rows for bit in range(self.bits)
        ]
