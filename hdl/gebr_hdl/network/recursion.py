"""The shift recursion for a distance known at build time: y such that (1 + x^b) y = f."""

from math import gcd

from gebr_ref import Code

from .columns import Lazy, lazy, total
from .graph import Column, Network
from .sharing import Sum, shared_xors


def orbits(code: Code, b: int) -> list[list[int]]:
    """The rows in the order that the recursion visits them."""
    count = gcd(b, code.n)
    return [[(s + t * b) % code.n for t in range(code.n // count)] for s in range(count)]


def _seed(code: Code, f: Lazy, orbit: list[int]) -> Sum:
    run = len(orbit) // code.p
    steps = [t for t in range(1, len(orbit)) if (t - 1) // run % 2 and t <= (code.p - 1) * run]
    return total(f[orbit[t]] for t in steps)


def divide_lazily(code: Code, f: Lazy, b: int) -> Lazy:
    y = list(f)
    for orbit in orbits(code, b):
        running = y[orbit[0]] = _seed(code, f, orbit)
        for row in orbit[1:]:
            running = y[row] = running ^ f[row]
    return y


def divide_in_a_chain(net: Network, code: Code, f: Lazy, b: int, label: str) -> Column:
    """The fewest LUTs, one for each row, and the most levels."""
    y = [0] * code.n
    for orbit in orbits(code, b):
        previous = y[orbit[0]] = net.xor(_seed(code, f, orbit), label)
        for row in orbit[1:]:
            previous = y[row] = net.xor(f[row] ^ {previous}, label)
    return y


def lightened(terms: Sum, classes: list[Sum]) -> Sum:
    """The same sum with fewer terms. Each class sums to zero, so its other rows serve as well."""
    for members in classes:
        if 2 * len(terms & members) > len(members):
            terms ^= members
    return terms


def row_classes(code: Code, column: Column) -> list[Sum]:
    return [total(lazy(column[first :: code.tau])) for first in range(code.tau)]


def divide_in_strides(
    net: Network, code: Code, f: Column, b: int, label: str, *, spare_inputs: int = 0
) -> Lazy:
    """Few levels: some rows are summed outright, and the recursion runs a few steps from each.

    Every row is left as a sum that fits one LUT. With ``spare_inputs`` of 1 it still fits after
    the caller puts an enable on the row's own term of f; with 2, on some further term.
    """
    exact = divide_lazily(code, lazy(f), b)
    ahead, behind = net.lut_size - 1 - spare_inputs, net.lut_size - 1 - 2 * bool(spare_inputs)
    stride = ahead + behind + 1
    anchor = {
        row: orbit[min(step - step % stride + behind, len(orbit) - 1)]
        for orbit in orbits(code, b)
        for step, row in enumerate(orbit)
    }
    rows = sorted(set(anchor.values()))
    classes = row_classes(code, f)
    nodes = shared_xors(net, [lightened(exact[row], classes) for row in rows], label)
    known = {row: exact[row] ^ terms for row, terms in zip(rows, lazy(nodes), strict=True)}
    return [exact[row] ^ known[anchor[row]] for row in range(code.n)]
