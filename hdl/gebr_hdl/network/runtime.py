"""The decoder's arithmetic where the erased columns are known only at run time."""

from collections.abc import Callable, Sequence
from functools import cache
from math import gcd
from typing import NamedTuple

from gebr_ref import Code

from .columns import rotated
from .graph import ZERO, Column, Network
from .mask import Slot, difference
from .recursion import divide_in_strides

# For a row, the row that it takes its value from.
Move = Callable[[int], int]


class Route(NamedTuple):
    """A distance, written as sign * step * (the product of the multipliers that ``uses`` picks).

    One that ``halves`` is half of that.
    """

    step: int
    uses: int
    negative: bool
    halves: bool = False


@cache
def routes(n: int, columns: int, may_halve: bool) -> tuple[list[int], dict[int, Route]]:
    """A short list of multipliers mod n, and how each column distance is made from them.

    Renumbering the rows by a unit turns one distance into another, so a few fixed renumberings
    bring every division to one with the distance gcd(b, n).
    """
    wanted = set(range(1, columns))
    units = [a for a in range(2, n) if gcd(a, n) == 1]
    steps = sorted({gcd(b, n) for b in wanted})
    start = {sign * g % n: Route(g, 0, sign < 0) for sign in (-1, 1) for g in steps}
    if may_halve:
        half = pow(2, -1, n)
        start = {b * half % n: way._replace(halves=True) for b, way in start.items()} | start

    def search(first: int | None) -> tuple[list[int], dict[int, Route]]:
        multipliers: list[int] = []
        reached = start
        while missing := wanted - set(reached):
            best = max(units, key=lambda a: sum(b * a % n in missing for b in reached))
            if first and len(multipliers) < n.bit_length():
                best = pow(first, 1 << len(multipliers), n)
            bit = 1 << len(multipliers)
            more = {b * best % n: way._replace(uses=way.uses | bit) for b, way in reached.items()}
            reached = more | reached
            multipliers.append(best)
        return multipliers, {b: reached[b] for b in wanted}

    return min(map(search, (None, *units[:16])), key=lambda found: len(found[0]))


def _cheapest_routes(code: Code, lut_size: int) -> tuple[list[int], dict[int, Route]]:
    """Halving takes one level of LUT4s, where a multiplier takes two: there and back."""
    choices = [routes(code.n, code.columns, False)]
    if lut_size == 4 and code.n % 2 and {way.step for way in choices[0][1].values()} == {1}:
        choices.append(routes(code.n, code.columns, True))
    return min(choices, key=lambda found: len(found[0]))


def _switched(
    net: Network,
    column: Column,
    moves: Sequence[tuple[int, Move]],
    label: str,
    addend: Column | None = None,
) -> Column:
    """Make each move whose select is 1, in turn, and add ``addend`` in the last LUT."""
    moves = [(select, move) for select, move in moves if select != ZERO]
    extra = addend or [ZERO] * len(column)
    rows = range(len(column))
    while moves:
        if net.lut_size == 6 and len(moves) >= 2:
            (s0, first), (s1, second), *moves = moves
            picks = [(u, first(u), second(u), first(second(u))) for u in rows]
            terms = [(s0, s1, *(column[row] for row in pick)) for pick in picks]
        else:
            (s0, first), *moves = moves
            terms = [(s0, column[u], column[first(u)]) for u in rows]
        if not moves:
            return [net.xor([extra[u]], label, [terms[u]]) for u in rows]
        column = [net.xor([], label, [term]) for term in terms]
    return [net.xor(pair, label) for pair in zip(column, extra, strict=True)]


def _affine(n: int, times: int, plus: int) -> Move:
    return lambda row: (row * times + plus) % n


def eliminate(
    net: Network,
    code: Code,
    sums: list[Column],
    slots: Sequence[Slot],
    *,
    skips_unused: bool = False,
) -> list[Column]:
    """The forward half of the LU solve: result t is free of the first t erased columns.

    An unused slot eliminates column 0, unless it is skipped, which costs LUTs.
    """
    sums = list(sums)
    for t, slot in enumerate(slots[: code.r - 1]):
        moves = [(net.select(bit), _affine(code.n, 1, 1 << i)) for i, bit in enumerate(slot.number)]
        for l in range(code.r - 1, t, -1):
            label, addend = f"eliminate{t}_slope{l}", sums[l - 1]
            if skips_unused:
                label, first = f"search{t}_slope{l}", len(net.gates)
                addend = [net.xor([], label, [(net.select(slot.used), node)]) for node in addend]
                net.mark_late(first)
            sums[l] = _switched(net, sums[l], moves, label, addend)
    return sums


def _divide(net: Network, code: Code, f: Column, high: Slot, low: Slot, label: str) -> Column:
    multipliers, ways = _cheapest_routes(code, net.lut_size)
    control = len(net.gates)
    distance = difference(net, high.number, low.number, f"{label}_distance")

    def when(test: Callable[[Route], object]) -> int:
        node = net.table(distance, lambda b: test(ways.get(b, ways[1])), f"{label}_select")
        return net.select(node)

    def uses(bit: int) -> int:
        return when(lambda way: way.uses >> bit & 1)

    def has_step(step: int) -> int:
        return when(lambda way: way.step == step)

    selects = [uses(bit) for bit in range(len(multipliers))]
    negative, positive = when(lambda way: way.negative), when(lambda way: not way.negative)
    steps = {step: has_step(step) for step in sorted({way.step for way in ways.values()})}
    halves = when(lambda way: way.halves)
    net.mark_late(control)

    inward = [(s, _affine(code.n, a, 0)) for s, a in zip(selects, multipliers, strict=True)]
    f = _switched(net, f, inward, f"{label}_renumber")
    results = {}
    for step in steps:
        if halves == ZERO:
            rows = divide_in_strides(net, code, f, step, f"{label}_seed", spare_inputs=1)
        else:
            # 1 / (1 + x^b) = (1 + x^b) / (1 + x^2b)
            pairs = zip(f, rotated(f, pow(2, -1, code.n)), strict=True)
            g = [net.xor([own], f"{label}_halve", [(halves, other)]) for own, other in pairs]
            rows = divide_in_strides(net, code, g, step, f"{label}_seed", spare_inputs=2)
        # 1 / (1 + x^-b) = 1 / (1 + x^b) + 1, so the sign only adds the row's own term.
        results[step] = [
            net.xor(terms - {own}, label, [(positive if own in terms else negative, own)])
            for own, terms in zip(f, rows, strict=True)
        ]
    y = [
        net.xor([], label, [(steps[step], results[step][u]) for step in steps])
        for u in range(code.n)
    ]
    inverses = [pow(a, -1, code.n) for a in multipliers]
    outward = [(s, _affine(code.n, a, 0)) for s, a in zip(selects, inverses, strict=True)]
    return _switched(net, y, outward, f"{label}_restore")


def substitute(
    net: Network, code: Code, heads: list[Column], slots: Sequence[Slot]
) -> list[Column]:
    """The backward half: the erased columns, in slot order. Unused slots hold zero."""
    sums = list(heads)
    for t in reversed(range(code.r - 1)):
        for i in range(t + 1, code.r):
            sums[i] = _divide(net, code, sums[i], slots[i], slots[t], f"divide{i}_{t}")
        sums[t] = [net.xor(row, f"substitute{t}") for row in zip(*sums[t:], strict=True)]
    return sums


def merge(
    net: Network, survivors: list[Column], solved: list[Column], slots: Sequence[Slot]
) -> list[Column]:
    """Add each solved column to its place in ``survivors``.

    Slots are in rising order, so neighbouring columns never both come from even slots or both
    from odd ones. A pair of columns therefore needs just two buses, and one select to swap them.
    """
    result = []
    for first in range(0, len(survivors), 2):
        pair = survivors[first : first + 2]
        reachable = slots[: first + len(pair)]
        control = len(net.gates)
        hits = [_in_pair(net, slot, first // 2) for slot in reachable]
        crossed = [
            net.table([hit, slot.number[0]], lambda x, t=t: x == (1 if t % 2 else 3), "merge_swap")  # type: ignore[misc]
            for t, (hit, slot) in enumerate(zip(hits, reachable, strict=True))
        ]
        swap, *hits = map(net.select, (net.any(crossed, "merge_swap"), *hits))
        net.mark_late(control)
        merged: list[Column] = [[] for _ in pair]
        for u in range(len(pair[0])):
            terms = [(hit, column[u]) for hit, column in zip(hits, solved, strict=False)]
            if len(pair) == 1:
                merged[0].append(net.xor([pair[0][u]], "repaired", terms))
                continue
            even, odd = (net.xor([], "merge_bus", terms[parity::2]) for parity in (0, 1))
            merged[0].append(net.xor([pair[0][u]], "repaired", [(swap, even, odd)]))
            merged[1].append(net.xor([pair[1][u]], "repaired", [(swap, odd, even)]))
        result += merged
    return result


def _in_pair(net: Network, slot: Slot, pair: int) -> int:
    return net.table([slot.used, *slot.number[1:]], lambda x: x == 2 * pair + 1, "merge_select")
