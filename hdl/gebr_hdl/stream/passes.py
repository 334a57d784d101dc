"""The LU solve as a list of passes over a column."""

from typing import NamedTuple

from .ram import Shape


class Chain(NamedTuple):
    """The subsets order[:l] for each l in ``sizes``: one read from each of those syndromes."""

    order: tuple[int, ...]
    sizes: range


def chains(count: int) -> list[Chain]:
    """All subsets of range(count), in as few chains as can be (de Bruijn's construction).

    Head t is the combination of syndromes that is free of the first t erased columns: the sum, over
    every subset A of those, of syndrome |A| turned back by the sum of A's column numbers.
    """
    if count == 0:
        return [Chain((), range(1))]
    result = []
    for order, sizes in chains(count - 1):
        result.append(Chain((*order, count - 1), range(sizes.start, sizes.stop + 1)))
        if len(sizes) > 1:
            result.append(Chain((count - 1, *order[:-1]), sizes[1:]))
    return result


class Pass(NamedTuple):
    """Divide unknown ``slot`` by 1 + x^(its column - ``level``'s column). Slot 0 only adds."""

    slot: int
    level: int

    @property
    def takes_head(self) -> bool:
        """An unknown starts as its head plus all the unknowns above it."""
        return self.slot in (0, self.level + 1)

    def unknowns(self, r: int) -> range:
        """Those that it reads."""
        return range(self.slot + 1, r) if self.takes_head else range(self.slot, self.slot + 1)

    def chains(self) -> list[Chain]:
        return chains(self.slot) if self.takes_head else []

    def fused_clocks(self, r: int) -> int:
        """Per row, at one chain and one unknown a clock."""
        return max(len(self.chains()), len(self.unknowns(r)))


def passes(r: int) -> list[Pass]:
    return [Pass(i, t) for t in reversed(range(r - 1)) for i in range(t + 1, r)] + [Pass(0, 0)]


def must_drain(r: int, shape: Shape) -> list[bool]:
    """With several beats to a symbol, a pass starts on a beat that the last one left long ago."""
    return [shape.beats == 1 and p.takes_head and p.slot < r - 1 for p in passes(r)]
