"""Control logic that turns an erasure mask into column numbers. All bit lanes share it."""

from collections.abc import Sequence
from typing import NamedTuple

from .graph import ZERO, Network


class Slot(NamedTuple):
    """One erased column: its number in binary, and whether there is one at all."""

    number: list[int]
    used: int


def _any_below(net: Network, bits: Sequence[int], label: str) -> list[list[int]]:
    """For each bit, a few nodes whose OR says that a lower bit is set."""
    size = net.lut_size
    groups = [net.any(bits[start : start + size], label) for start in range(0, len(bits), size)]
    return [
        [net.any(groups[: j // size], label), net.any(bits[j - j % size : j], label)]
        for j in range(len(bits))
    ]


def erased_slots(net: Network, mask: Sequence[int], count: int) -> tuple[list[Slot], int]:
    """The lowest ``count`` erased columns in rising order, and whether any more are erased."""
    slots = []
    rest = list(mask)
    for t in range(count):
        label = f"find_erased{t}"
        views = [
            [bit, *below] for bit, below in zip(rest, _any_below(net, rest, label), strict=True)
        ]
        # Unless too many are erased, the last slot's is the only one left.
        is_last = t == count - 1
        lowest = rest if is_last else [net.table(view, lambda x: x == 1, label) for view in views]
        number = [
            net.any((hit for j, hit in enumerate(lowest) if j >> bit & 1), f"erased{t}")
            for bit in range((len(mask) - 1).bit_length())
        ]
        slots.append(Slot(number, net.any(rest, f"erased{t}_used")))
        rest = [net.table(view, lambda x: x & 1 and x > 1, label) for view in views]
    return slots, net.any(rest, "too_many")


def difference(net: Network, high: Sequence[int], low: Sequence[int], label: str) -> list[int]:
    bits, borrow = [], ZERO
    for pair in zip(high, low, strict=True):
        view = [*pair, borrow]
        bits.append(net.table(view, lambda x: x.bit_count() & 1, label))
        borrow = net.table(view, lambda x: (x & 1) < (x >> 1).bit_count(), label)
    return bits
