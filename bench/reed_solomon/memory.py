"""Reed-Solomon 16+2 on DDR4's bus, with the ports and the guarantee of gebr's memory cores.

GF(16) has too few elements for 18 chips, and a chip's 32 bits are no multiple of 5, 6 or 7, so the
field is GF(256), in four lanes. P is the sum of the data, and Q = x^shift * sum of x^j * chip j,
over the data and P. The flags and the correcting are gebr's own.
"""

from functools import cache, cached_property, reduce
from itertools import combinations
from operator import xor
from typing import Any, NamedTuple

from gebr_hdl.memory.verdict import corrected, count_of, miss, verdict
from gebr_hdl.network.columns import built, lazy, total
from gebr_hdl.network.graph import ONE, ZERO, Column, Network
from gebr_hdl.network.schedule import Schedule
from gebr_hdl.network.sharing import Sum, shared_xors
from gebr_ref import MemoryBus

_BITS, _ORDER, _LANES, _SUMMED = 8, 255, 4, 17
# Multiplying by x^j for every j at once takes this many powers.
_POWERS = _BITS + _SUMMED - 1
_INVERTED = (0x01, 0x2D)
_TRIED = 24


class Multipliers(NamedTuple):
    """``probe`` is the bit of x^i * z that gives z in the dual basis, for i from 0 to 7."""

    polynomial: int
    shift: int
    probe: int

    def power(self, exponent: int) -> int:
        return _powers(self.polynomial)[exponent % _ORDER]

    def times(self, exponent: int, element: list[Sum]) -> list[Sum]:
        """Each bit of x^exponent * element. That may have more than 8 terms."""
        return [
            total(term for at, term in enumerate(element) if self.power(exponent + at) >> bit & 1)
            for bit in range(_BITS)
        ]

    def dual(self, first: int, count: int, element: list[Sum]) -> list[Sum]:
        return [self.times(first + i, element)[self.probe] for i in range(count)]


@cache
def _powers(polynomial: int) -> list[int]:
    powers = [1]
    while len(powers) < _ORDER:
        powers.append(powers[-1] << 1 ^ polynomial * (powers[-1] >> _BITS - 1))
    return powers


def _keeps_four_bits_apart(one: Multipliers) -> bool:
    """Otherwise two wrong bits in two chips could look like a single one in Q."""
    return all(
        (one.power(one.shift + i + u) ^ one.power(one.shift + j + u)).bit_count() > 1
        for i, j in combinations(range(_SUMMED), 2)
        for u in range(_BITS)
    )


@cache
def cheapest_multipliers() -> Multipliers:
    """Of every field and shift, those with the fewest terms are built, and the smallest is kept."""
    unit = [frozenset({bit}) for bit in range(_POWERS)]

    def terms(one: Multipliers) -> int:
        duals = one.dual(one.shift, _POWERS, unit[:_BITS]) + one.dual(0, _BITS, unit[:_BITS])
        return sum(map(len, one.times(one.shift, unit) + duals))

    def cost(one: Multipliers) -> tuple[int, int]:
        net = ReedSolomonBus(one).decoder_network()
        return Schedule(net, levels=3).latency, net.luts()

    fields = [p for p in range(0x101, 0x200, 2) if len(set(_powers(p))) == _ORDER]
    codes = (Multipliers(p, shift, 0) for p in fields for shift in range(_ORDER))
    every = (
        c._replace(probe=b) for c in filter(_keeps_four_bits_apart, codes) for b in range(_BITS)
    )
    return min(sorted(every, key=terms)[:_TRIED], key=cost)


def _constant(value: int) -> list[Sum]:
    return lazy([ONE if value >> bit & 1 else ZERO for bit in range(_BITS)])


def _added(*elements: list[Sum]) -> list[Sum]:
    return [total(bits) for bits in zip(*elements, strict=True)]


class ReedSolomonBus(MemoryBus):
    multipliers: Multipliers

    def __init__(self, multipliers: Multipliers | None = None) -> None:
        super().__init__()
        self.__dict__["multipliers"] = multipliers or cheapest_multipliers()

    @cached_property
    def places(self) -> list[list[list[int]]]:
        """A symbol is two beats."""
        beats, pins = range(0, self.burst, self.burst // _LANES), range(self.chip_bits)
        return [
            [
                [
                    (t + step) * self.bus_bits + chip * self.chip_bits + pin
                    for step in (0, 1)
                    for pin in pins
                ]
                for t in beats
            ]
            for chip in range(self.chips)
        ]

    def encode(self, line: int) -> int:
        one = self.multipliers
        burst = sum((line >> at & 1) << place for at, place in enumerate(self.data_places))
        for *data, p_places, q_places in zip(*self.places, strict=True):
            ones = [
                (j, u)
                for j, chip in enumerate(data)
                for u, at in enumerate(chip)
                if burst >> at & 1
            ]
            p = reduce(xor, (1 << u for _, u in ones), _INVERTED[0])
            terms = (
                one.power(one.shift + j + u) ^ one.power(one.shift + len(data) + u) for j, u in ones
            )
            q = reduce(xor, terms, _INVERTED[1])
            for value, places in ((p, p_places), (q, q_places)):
                burst |= sum((value >> u & 1) << at for u, at in enumerate(places))
        return burst

    def _weighted(self, net: Network, symbols: list[list[Sum]]) -> list[Sum]:
        """The sum of x^j * symbol j is made by shifts alone, and reduced once."""
        shifted = [
            total(symbol[at - j] for j, symbol in enumerate(symbols) if 0 <= at - j < _BITS)
            for at in range(_POWERS)
        ]
        return self.multipliers.times(self.multipliers.shift, lazy(built(net, shifted, "shifted")))

    def encoder_network(self) -> Network:
        net, burst = Network(4, lanes=1), [ZERO] * self.burst_bits
        for place, node in zip(self.data_places, net.input("data", self.line_bits), strict=True):
            burst[place] = node
        for *chips, p_places, q_places in zip(*self.places, strict=True):
            data = [lazy([burst[place] for place in chip]) for chip in chips]
            p = lazy(built(net, _added(*data), "p"))
            q = _added(self._weighted(net, [*data, p]), _constant(_INVERTED[1]))
            checks = built(net, _added(p, _constant(_INVERTED[0])), "p") + shared_xors(
                net, q, "q", 1
            )
            for place, node in zip(p_places + q_places, checks, strict=True):
                burst[place] = node
        net.outputs["data"] = burst
        return net

    def decoder_network(self) -> Network:
        """In the dual basis, multiplying by x is a shift, so all 17 comparisons share 24 sums."""
        net, one = Network(4, lanes=1), self.multipliers
        burst, retired = (
            list(net.input("data", self.burst_bits)),
            net.input("user", self.chips, control=True),
        )
        firsts, seconds, lower, upper = (list[Column]() for _ in range(4))
        for lane in zip(*self.places, strict=True):
            *data, p, q = (lazy([burst[place] for place in chip]) for chip in lane)
            symbols = [*data, _added(p, _constant(_INVERTED[0]))]
            second = _added(self._weighted(net, symbols), q, _constant(_INVERTED[1]))
            firsts.append(built(net, _added(*symbols), "syndrome0"))
            seconds.append(shared_xors(net, second, "syndrome1", 1))
            lower.append(
                shared_xors(net, one.dual(one.shift, _POWERS, lazy(firsts[-1])), "dual0", 1)
            )
            upper.append(built(net, one.dual(0, _BITS, lazy(seconds[-1])), "dual1"))

        def flat(lanes: Any, start: int = 0) -> list[int]:
            return [node for lane in lanes for node in lane[start : start + _BITS]]

        misses = [miss(net, flat(lower, j), flat(upper)) for j in range(_SUMMED)]
        misses.append(net.any(flat(firsts), "misses_q"))
        is_two_bits = _is_two_bits(net, firsts, seconds, misses[-1])
        net.outputs["user"] = verdict(net, misses, retired, is_two_bits)
        net.outputs["data"] = corrected(net, self, burst, flat(firsts), misses)
        return net


def _is_two_bits(net: Network, firsts: list[Column], seconds: list[Column], has_first: int) -> int:
    """One lane has damage: two bits in data or P, or two or more in Q."""
    in_two_lanes = count_of(net, [net.any(lane, "is_damaged") for lane in seconds], "lanes")[1]
    counts = [
        count_of(net, built(net, _added(*map(lazy, lanes)), "all_lanes"), "count")
        for lanes in (firsts, seconds)
    ]
    has_two = net.table(
        [*counts[0], counts[1][1], has_first], lambda x: x & 3 == 2 or x == 4, "two"
    )
    return net.table([has_two, in_two_lanes], lambda x: x == 1, "is_two_bits")
