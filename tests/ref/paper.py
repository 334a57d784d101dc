"""The examples of M. Blaum, "On Generalized Expanded Blaum-Roth Codes", and its definitions as
plain linear algebra that shares nothing with the model."""

import numpy as np


def array(text):
    """Rows as printed, turned to the model's order: column first."""
    return np.array([[int(bit) for bit in row] for row in text.split()], np.uint8).T


ARRAY_6_3 = array("010100 101110 101000 001111 111100 100001")
OTHER_6_3 = array("110000 001010 101000 101011 011000 100001")
ARRAY_6_2 = array("011110 111001 101110 011110 111001 101110")
OTHER_6_2 = array("111010 011101 001010 111010 011101 001010")
ARRAY_9_3 = array(
    "001100101 010011001 011011110 011111111 100010011 100001110 010011010 110001010 111010000"
)


def equations(p, tau, r, columns):
    """Definition 1 for the given columns: each equation as an int, with a bit per symbol."""
    n = p * tau
    local = [
        sum(1 << at * n + lap * tau + u for lap in range(p))
        for at in range(len(columns))
        for u in range(tau)
    ]
    lines = [
        sum(1 << at * n + (u - slope * j) % n for at, j in enumerate(columns))
        for slope in range(r)
        for u in range(n)
    ]
    return local + lines


def rank(rows):
    basis = []
    for row in rows:
        for known in basis:
            row = min(row, row ^ known)
        if row:
            basis.append(row)
    return len(basis)


def recoverable(p, tau, r, erased):
    return rank(equations(p, tau, r, erased)) == p * tau * len(erased)


def is_member(p, tau, r, bits):
    word = sum(int(bit) << at for at, bit in enumerate(bits.flat))
    return not any((word & e).bit_count() % 2 for e in equations(p, tau, r, range(len(bits))))
