"""From the chips that would explain the damage, to a memory decoder's flags."""

from collections.abc import Sequence
from itertools import chain

from gebr_ref import MemoryBus
from gebr_ref.memory import CHECK_CHIPS

from ..network.graph import Network
from ..network.locating import differences

# A count that stops at three, as its two bits.
Count = tuple[int, int]
_MOST_COUNTED = 3


def _counted(
    net: Network, inputs: Sequence[int], weights: Sequence[int], label: str, start: int = 0
) -> Count:
    def count(bits: int) -> int:
        total = start + sum(weight for at, weight in enumerate(weights) if bits >> at & 1)
        return min(total, _MOST_COUNTED)

    low = net.table(inputs, lambda bits: count(bits) & 1, label)
    return low, net.table(inputs, lambda bits: count(bits) & 2, label)


def count_of(net: Network, bits: Sequence[int], label: str, *, of_zeros: bool = False) -> Count:
    """How many of the bits are set, or clear."""
    size, weight = net.lut_size, -1 if of_zeros else 1
    parts = (bits[at : at + size] for at in range(0, len(bits), size))
    counts = [
        _counted(net, part, [weight] * len(part), label, len(part) * of_zeros) for part in parts
    ]
    while counts[1:]:
        groups = (counts[at : at + size // 2] for at in range(0, len(counts), size // 2))
        counts = [_counted(net, sum(group, ()), (1, 2) * len(group), label) for group in groups]
    return counts[0]


def miss(net: Network, expected: list[int], found: list[int]) -> int:
    """Whether a syndrome is not what one chip's damage would make it."""
    parts = differences(net, expected, found, "misses")
    # These come from all over the chip. With the OR tree in the same stage, that is the slowest.
    net.register(parts)
    return net.any(parts, "misses")


def verdict(
    net: Network, misses: Sequence[int], retired: Sequence[int], is_two_bits: int
) -> list[int]:
    """The bits of ``m_axis_tuser``.

    ``misses`` says of each chip that its damage alone would not explain the syndromes. With no
    damage none is set, and otherwise all are, or all but one.
    """
    has_retired = net.any(retired, "has_retired")
    has_two = count_of(net, retired, "retired_count")[1]
    # Where a chip is retired, only that one may be wrong.
    may_be = [net.table([has_retired, one], lambda x: x != 1, "may_be") for one in retired]
    pairs = list(zip(misses, may_be, strict=True))
    size = net.lut_size // 2
    parts = (sum(pairs[at : at + size], ()) for at in range(0, len(pairs), size))
    fits = [
        net.table(part, lambda x: any(x >> at & 3 == 2 for at in range(0, 2 * size, 2)), "fits")
        for part in parts
    ]
    is_explained = net.any(fits, "is_explained")
    uncorrectable = net.table([is_explained, has_two], lambda x: x != 1, "uncorrectable")
    doubtful = net.table([is_explained, is_two_bits, has_retired], lambda x: x == 3, "doubtful")
    # If a chip fits and its neighbour does not, there is damage.
    neighbours = [*misses[1:], misses[0]]
    named = [
        net.table([own, other, has_retired], lambda x: x == 2, "corrected")
        for own, other in zip(misses, neighbours, strict=True)
    ]
    return [uncorrectable, doubtful, *named]


def corrected(
    net: Network, bus: MemoryBus, burst: list[int], errors: list[int], misses: list[int]
) -> list[int]:
    """The line, with the ``errors`` added to the chip that is not missed, lane after lane.

    The gates go in the last stage, so that the pipeline carries no second copy of the data.
    """
    bits = list(burst)
    for chip, is_missed in zip(bus.places[:-CHECK_CHIPS], misses, strict=False):
        fits, first = net.table([is_missed], lambda x: not x, "fits_chip"), len(net.gates)
        for place, error in zip(chain(*chip), errors, strict=True):
            bits[place] = net.xor([bits[place]], "line", [(fits, error)])
        net.mark_late(first)
    return [bits[place] for place in bus.data_places]
