"""XOR networks that rebuild a set of columns known at build time: encoders and fixed decoders.

No one construction is best for every code and pipeline, so several are built and the cheapest wins.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

from gebr_ref import Code

from .columns import Lazy, added, built, lazy, rotated, stored, syndromes
from .graph import Column, Network
from .recursion import divide_in_a_chain, divide_in_strides, divide_lazily, lightened, row_classes
from .schedule import Schedule
from .sharing import NESTINGS, Sum, shared_xors

# Takes the surviving columns, whole, and gives the stored rows of the erased ones.
Method = Callable[[Network, Mapping[int, Column]], list[Column]]
Divider = Callable[[Lazy, int], Lazy]
_DENSE_LIMIT = 40_000


def _solve(
    sums: list[Lazy], erased: Sequence[int], divide: Divider, keep: Callable[[Lazy], Lazy]
) -> list[Lazy]:
    """LU factorization of the Vandermonde matrix. ``keep`` builds a column that is used twice."""
    count = len(erased)
    for t in range(count - 1):
        sums[t:-1] = map(keep, sums[t:-1])
        for l in range(count - 1, t, -1):
            sums[l] = added(rotated(sums[l], -erased[t]), sums[l - 1])
    for t in reversed(range(count - 1)):
        for i in range(t + 1, count):
            sums[i] = divide(sums[i], erased[i] - erased[t])
        sums[t] = added(*sums[t:])
    return sums


def _stepwise(
    net: Network, code: Code, columns: Mapping[int, Column], erased: Sequence[int], chain: bool
) -> list[Lazy]:
    def keep(column: Lazy, label: str = "eliminate") -> Lazy:
        return lazy(built(net, column, label))

    def divide(f: Lazy, b: int) -> Lazy:
        if chain:
            return lazy(divide_in_a_chain(net, code, f, b, "divide"))
        return keep(divide_in_strides(net, code, built(net, f, "divide"), b, "divide"), "divide")

    sums = [keep(column, "syndrome") for column in syndromes(code, columns, len(erased))]
    return _solve(sums, erased, divide, keep)


def _finished(net: Network, code: Code, columns: list[Lazy]) -> list[Column]:
    if code.layout.has_zero_row:
        columns = [[*c[:-1], *lazy([net.xor(c[-1], "rebuilt")])] for c in columns]
    return [built(net, stored(code, column), "rebuilt") for column in columns]


def _by_recursion(
    code: Code, erased: Sequence[int], chain: bool, net: Network, columns: Mapping[int, Column]
) -> list[Column]:
    return _finished(net, code, _stepwise(net, code, columns, erased, chain))


def _by_matrix(
    code: Code,
    erased: Sequence[int],
    direct: bool,
    nesting: int,
    cuts: bool,
    net: Network,
    columns: Mapping[int, Column],
) -> list[Column]:
    """Every output as one flat sum, of the survivors themselves or of their syndromes.

    With ``cuts``, a stage ends at the syndromes, where the fewest signals cross.
    """
    sums = syndromes(code, columns, len(erased))
    basis = list(columns.values())
    if not direct:
        basis = [built(net, column, "syndrome") for column in sums]
        sums = [lazy(column) for column in basis]
        net.register(node for column in basis for node in column if cuts)
    classes: list[Sum] = []
    if not code.layout.has_zero_row:
        classes = [members for column in basis for members in row_classes(code, column)]
    solved = _solve(sums, erased, partial(divide_lazily, code), lambda column: column)
    rows = [lightened(terms, classes) for column in solved for terms in stored(code, column)]
    nodes = shared_xors(net, rows, "rebuilt", nesting)
    return [nodes[i * code.stored_rows :][: code.stored_rows] for i in range(len(erased))]


def _by_quotient(
    code: Code, pairs: int, chain: bool, net: Network, data: Mapping[int, Column]
) -> list[Column]:
    """Encode by dividing out ``pairs`` pairs of the generator's roots first, one LUT a row each.

    What is left is a code with fewer slopes, whose solve is much cheaper.
    """

    def tail(quotient: list[Lazy], j: int, slope: int) -> Lazy:
        # (1 + x^-slope z)(1 + x^(-slope - 1) z), without its leading 1, times the quotient.
        taps = ((1, -slope), (1, -slope - 1), (2, -2 * slope - 1))
        empty: Lazy = [frozenset()] * code.n
        used = [(j - lag, shift) for lag, shift in taps if 0 <= j - lag < len(quotient)]
        return added(empty, *(rotated(quotient[i], shift) for i, shift in used))

    def parity(columns: list[Column], slopes: int) -> list[Lazy]:
        if slopes == code.r - 2 * pairs:
            erased = range(code.k, code.k + slopes)
            return _stepwise(net, code, dict(enumerate(columns)), erased, chain)
        slope = slopes - 2
        head: list[Column] = []
        for j, column in enumerate(columns):
            terms = added(lazy(column), tail([lazy(c) for c in head], j, slope))
            head.append(built(net, terms, "quotient"))
        rest = [built(net, column, "quotient") for column in parity(head, slope)]
        quotient = [lazy(column) for column in head + rest]
        return [
            added(tail(quotient, j, slope), *quotient[j : j + 1])
            for j in range(code.k, code.k + slopes)
        ]

    return _finished(net, code, parity(list(data.values()), code.r))


def methods(code: Code, erased: Sequence[int], levels: int) -> Iterator[Method]:
    outputs = len(erased) * code.n
    yield partial(_by_recursion, code, erased, levels == 0)
    for direct, terms in ((False, outputs), (True, code.k * code.n)):
        cuts = (False,) if direct or not levels else (False, True)
        for nesting, cut in product(NESTINGS, cuts) if outputs * terms <= _DENSE_LIMIT else ():
            yield partial(_by_matrix, code, erased, direct, nesting, cut)
    deep_is_fine = levels == 0 or levels >= code.k
    if deep_is_fine and list(erased) == list(range(code.k, code.columns)):
        for pairs in range(1, code.r // 2 + 1):
            yield partial(_by_quotient, code, pairs, levels == 0)


def cheapest(networks: Iterator[Network], levels: int) -> Network:
    def cost(net: Network) -> tuple[int, int]:
        luts, flip_flops = net.luts(), Schedule(net, levels).flip_flops()
        return max(luts, flip_flops), luts + flip_flops

    return min(networks, key=cost)
