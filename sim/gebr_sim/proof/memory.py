"""Prove the memory cores' guarantee on their Verilog, for all data.

A *sum* is a number: bit 0 is its constant, and each further bit one variable. The lowest variables
are the damage, of which it is known only that they are not all zero.
"""

import random
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from itertools import permutations
from typing import Any, NamedTuple

from gebr_hdl import Core
from gebr_hdl.memory.kinds import bus_of
from gebr_ref import MemoryBus

from .core_proof import CoreProof
from .netlist import Netlist
from .unrolled import Operators, Unrolled
from .values import ProofError, rank

# Gates times cases, for each statement, past which the cases are sampled. Each takes a minute.
_SYMBOLIC_WORK, _BITWISE_WORK = 30_000_000, 400_000_000_000


class AnyOf(NamedTuple):
    """1 if any of the sums is, or the opposite."""

    sums: frozenset[int]
    is_inverted: bool = False


class Opaque(Enum):
    """What is neither a sum nor an OR of sums."""

    OF_DAMAGE = 0
    OF_ANYTHING = 1


class _Algebra:
    """``damage`` variables are not all zero. Those from ``first_data`` on are the data."""

    def __init__(self, damage: int, first_data: int) -> None:
        self._damage = [2 << at for at in range(damage)]
        self._first_data = first_data
        self.way = Operators((0, 1, Opaque.OF_ANYTHING), self._xor, self._or)

    def may_hold_data(self, value: Any) -> bool:
        sums = value.sums if isinstance(value, AnyOf) else [value] * isinstance(value, int)
        return value is Opaque.OF_ANYTHING or any(one >> 1 + self._first_data for one in sums)

    def _opaque(self, *values: Any) -> Opaque:
        return Opaque(any(map(self.may_hold_data, values)))

    def _xor(self, a: Any, b: Any) -> Any:
        if isinstance(a, int) and isinstance(b, int):
            return a ^ b
        flag, other = (b, a) if isinstance(a, int) else (a, b)
        if isinstance(flag, AnyOf) and other in (0, 1):
            return flag._replace(is_inverted=flag.is_inverted != other)
        return self._opaque(a, b)

    def _or(self, a: Any, b: Any) -> Any:
        if a == 1 or b == 1:
            return 1
        if a == 0 or b == 0:
            return b if a == 0 else a
        if any(isinstance(v, Opaque) or (isinstance(v, AnyOf) and v.is_inverted) for v in (a, b)):
            return self._opaque(a, b)
        sums = frozenset().union(*(v.sums if isinstance(v, AnyOf) else {v} for v in (a, b)))
        # If all of these being zero would force the damage to be zero, one of them is not.
        if len(sums) >= len(self._damage) > 0 and rank(sums) == rank([*sums, *self._damage]):
            return 1
        return AnyOf(sums)


def _codeword(bus: MemoryBus) -> list[int]:
    """Each bit of the model's burst, as a sum of the line's bits."""
    constant = bus.encode(0)
    sums = [constant >> place & 1 for place in range(bus.burst_bits)]
    for at in range(bus.line_bits):
        response = bus.encode(1 << at) ^ constant
        while response:
            sums[response.bit_length() - 1] |= 2 << at
            response ^= 1 << response.bit_length() - 1
    return sums


def _some(cases: list[Any], limit: float, rng: random.Random) -> tuple[list[Any], str]:
    if len(cases) <= max(limit, 2):
        return cases, f"all {len(cases):,}"
    count = max(int(limit), 2)
    return rng.sample(cases, count), f"a sample of {count:,} of the {len(cases):,}"


class _DecoderProof:
    def __init__(self, logic: Unrolled, bus: MemoryBus) -> None:
        self._logic, self._bus, self._codeword = logic, bus, _codeword(bus)
        self._chips = [[place for lane in chip for place in lane] for chip in bus.places]

    def _run(self, damaged: Sequence[int], free: Sequence[int], retired: Sequence[int]) -> Any:
        """With any damage at the places ``damaged`` but none, and anything at those ``free``."""
        count = len(damaged) + len(free)
        algebra = _Algebra(len(damaged), count)
        burst = [one & 1 | one >> 1 << 1 + count for one in self._codeword]
        for at, place in enumerate([*damaged, *free]):
            burst[place] ^= 2 << at
        mask = [int(chip in retired) for chip in range(self._bus.chips)]
        outputs = self._logic.evaluate(algebra.way, s_axis_tdata=burst, s_axis_tuser=mask)
        is_right = outputs["m_axis_tdata"] == [2 << count + at for at in range(self._bus.line_bits)]
        return algebra, is_right, outputs["m_axis_tuser"]

    def corrects(self, chip: int | None, retired: Sequence[int] = ()) -> None:
        """``chip`` has any damage, or with None there is none."""
        _, is_right, flags = self._run([] if chip is None else self._chips[chip], [], retired)
        named = [int(one == chip and not retired) for one in range(self._bus.chips)]
        is_certain = flags[1] == 0 or (chip is not None and not retired)
        if not is_right or flags[0] != 0 or flags[2:] != named or not is_certain:
            what = "m_axis_tuser" if is_right else "the line"
            raise ProofError(
                f"{what} is wrong, for damage to chip {chip} with {list(retired)} retired"
            )

    def flags_second_chip(self, retired: int, chip: int) -> None:
        flags = self._run(self._chips[chip], self._chips[retired], [retired])[2]
        if flags != [1] + [0] * (len(flags) - 1):
            raise ProofError(f"with chip {retired} retired, damage to chip {chip} may pass")

    def flags_two_retired(self, *retired: int) -> None:
        flags = self._run([], range(self._bus.burst_bits), retired)[2]
        if flags != [1] + [0] * (len(flags) - 1):
            raise ProofError(f"with chips {list(retired)} retired, a line may pass")

    def flags_ignore_data(self) -> None:
        algebra, _, flags = self._run([], range(self._bus.burst_bits), [])
        if any(map(algebra.may_hold_data, flags)):
            raise ProofError("m_axis_tuser depends on the data, and not only on the damage")

    def _flags(self, errors: Sequence[int], count: int) -> list[int]:
        """For ``count`` cases at once, on the line of zeros."""
        every = (1 << count) - 1
        burst = [
            error ^ every * (one & 1) for error, one in zip(errors, self._codeword, strict=True)
        ]
        mask = [0] * self._bus.chips
        return self._logic.on_many(count, s_axis_tdata=burst, s_axis_tuser=mask)["m_axis_tuser"]

    def single_bits(self) -> None:
        bits = self._bus.burst_bits
        if self._flags([1 << place for place in range(bits)], bits)[1]:
            raise ProofError("a single wrong bit is doubtful")

    def two_bits(self, first: int, second: int) -> None:
        """Every pair of a bit of the one chip and a bit of the other."""
        size, errors = len(self._chips[first]), [0] * self._bus.burst_bits
        each_row = sum(1 << size * at for at in range(size))
        for at, (one, other) in enumerate(
            zip(self._chips[first], self._chips[second], strict=True)
        ):
            errors[one], errors[other] = (1 << size) - 1 << size * at, each_row << at
        uncorrectable, doubtful, *_ = self._flags(errors, size * size)
        if (uncorrectable | doubtful).bit_count() != size * size:
            raise ProofError(f"a wrong bit in each of chips {first} and {second} passes as certain")

    def dead_bus(self) -> None:
        # Each case is all zeros or all ones, with no chip retired or with one.
        chips, cases = self._bus.chips, self._bus.chips + 1
        burst = [(1 << cases) - 1] * self._bus.burst_bits
        mask = [(1 << cases | 1) << chip for chip in range(chips)]
        flags = self._logic.on_many(2 * cases, s_axis_tdata=burst, s_axis_tuser=mask)
        if flags["m_axis_tuser"][0].bit_count() != 2 * cases:
            raise ProofError("a bus of all zeros or all ones is not flagged")


def prove_decoder(logic: Unrolled, bus: MemoryBus, seed: int, effort: float) -> list[str]:
    proof, rng, chips = _DecoderProof(logic, bus), random.Random(seed), range(bus.chips)
    proof.corrects(None)
    for chip in chips:
        proof.corrects(chip)
    proof.flags_ignore_data()
    proof.single_bits()
    limit, bits = _SYMBOLIC_WORK * effort / logic.size, bus.code.block_bits**2
    unordered = [pair for pair in permutations(chips, 2) if pair[0] < pair[1]]
    pairs, of_bits = _some(
        unordered, min(_BITWISE_WORK * effort / logic.size / bits, 4 * limit), rng
    )
    for pair in pairs:
        proof.two_bits(*pair)
    for chip in chips:
        proof.corrects(None, [chip])
        proof.corrects(chip, [chip])
    pairs, of_second = _some(list(permutations(chips, 2)), limit, rng)
    for pair in pairs:
        proof.flags_second_chip(*pair)
    pairs, of_retired = _some(unordered, limit / 4, rng)
    for pair in pairs:
        proof.flags_two_retired(*pair)
    proof.dead_bus()
    return [
        f"for all data, any damage within one chip is corrected and named: all {bus.chips} chips",
        "for all data, a single wrong bit is never doubtful, and one in each of two chips is "
        f"uncorrectable or doubtful: every pair of bits in {of_bits} pairs of chips",
        "for all data, a retired chip is rebuilt whatever it returns, and any damage to one more "
        f"is uncorrectable: {of_second} pairs",
        f"with two chips retired, every burst is uncorrectable: {of_retired} pairs",
        "a bus of all zeros or all ones is uncorrectable, also with a chip retired",
    ]


class MemoryEncoderProof(CoreProof):
    keeps_memories = False

    def reduced(self) -> Core:
        return replace(self.core, bus_bits=12, data_bits=4, chip_bits=4, burst=4)

    def of_data(self, netlist: Netlist) -> list[str]:
        bus, logic = bus_of(self.core), Unrolled(netlist, self.design.timing.latency)
        line = [2 << at for at in range(bus.line_bits)]
        if logic.evaluate(_Algebra(0, 0).way, s_axis_tdata=line)["m_axis_tdata"] != _codeword(bus):
            raise ProofError("the burst is not the model's")
        return ["for all data, the burst is the model's"]


class MemoryDecoderProof(MemoryEncoderProof):
    def of_data(self, netlist: Netlist) -> list[str]:
        logic = Unrolled(netlist, self.design.timing.latency)
        return prove_decoder(logic, bus_of(self.core), self.seed, self.effort)
