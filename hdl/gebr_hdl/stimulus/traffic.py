"""Seeded traffic for any core: good, corner, hopeless and corrupt."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

import gebr_ref as model
from gebr_ref.ring import Symbols

from ..core import Core
from . import cases
from .cases import Case
from .patterns import Pattern, code_sizes, erasure_patterns, hopeless_patterns, random_subset


class Traffic:
    def __init__(self, core: Core, seed: int) -> None:
        self.core, self.code = core, core.code
        self.rng = np.random.default_rng(seed)

    def _bits(self, *shape: int) -> Symbols:
        return self.rng.integers(2, size=(*shape, self.code.symbol_bits), dtype=np.uint8)

    def _order(self) -> list[int]:
        return self.rng.permutation(self.code.columns).tolist()

    def _data(self) -> Symbols:
        return self._bits(self.code.k, self.code.data_rows)

    def worst_pattern(self, erasures: int | None = None) -> Pattern:
        """One that takes as long as any with so many erasures; by default, as many as can be."""
        code = self.code
        count = code.r if erasures is None else erasures
        if self.core.data_only:
            parity = random_subset(self.rng, code.r, max(count - code.k, 0))
            return (
                *random_subset(self.rng, code.k, min(count, code.k)),
                *(code.k + l for l in parity),
            )
        if self.core.kind == "repair":
            start = int(self.rng.integers(code.n))
            return tuple((start + row) % code.n for row in range(code.tau))
        return self.core.erased or random_subset(self.rng, code.columns, count)

    def case(
        self, pattern: Pattern | None = None, data: Symbols | None = None, corrupt: bool = False
    ) -> Case:
        """One stripe, with rubbish wherever it is erased, and in whatever else is not read."""
        return self._scribbled(self._case(pattern, self._data() if data is None else data, corrupt))

    def _case(self, pattern: Pattern | None, data: Symbols, corrupt: bool) -> Case:
        core, code = self.core, self.code
        if core.kind == "encoder":
            return cases.encode_case(core, data)
        pattern = self.worst_pattern() if pattern is None else pattern
        array = model.encode(code, data)
        if core.kind == "repair":
            column = array[self.rng.integers(code.columns)]
            column[list(pattern)] = self._bits(len(pattern))
            return cases.repair_case(core, column, pattern)
        if corrupt:
            self._corrupt(array)
        if core.kind == "checker":
            return cases.check_case(core, array, self._order())
        array[list(pattern)] = self._bits(len(pattern), code.stored_rows)
        return cases.decode_case(core, array, pattern, self._order())

    def _scribbled(self, case: Case, stripe_beats: int = 0) -> Case:
        """Fill in what the core must ignore: settings inside a stripe, and a flag before tlast."""
        for at, beat in enumerate(case.inputs):
            if self.core.run_time_code and at % (stripe_beats or len(case.inputs)):
                for name, most in (("cfg_k", self.code.k), ("cfg_r", self.code.r)):
                    beat[name] = int(self.rng.integers(1 << most.bit_length()))
            if self.core.late_mask and not beat["last"]:
                beat["user"] = int(self.rng.integers(2))
        return case

    def _corrupt(self, array: Symbols) -> None:
        """Each kind of damage slips past one of the checks, and must be caught by another."""
        code = self.code
        column, row, lane = (int(self.rng.integers(size)) for size in array.shape)
        match self.rng.integers(4):
            case 0:
                array[column, row, lane] ^= 1
            case 1:
                array[column, [row, (row + code.tau) % code.stored_rows], lane] ^= 1
            case 2:
                array[column, :, lane] ^= 1
            case _:
                array[[column, column - 1], :, lane] ^= 1

    def steady(self, count: int, erasures: int | None = None) -> list[Case]:
        return [
            self.case(None if erasures is None else self.worst_pattern(erasures))
            for _ in range(count)
        ]

    def corners(self, count: int) -> list[Case]:
        zeros = np.zeros_like(self._data())
        words = [zeros, zeros + 1]
        for position in self.rng.permutation(zeros.size)[:count]:
            words.append(zeros.copy())
            words[-1].flat[position] = 1
        return [self.case(data=word) for word in words]

    def mixed(self, count: int) -> list[Case]:
        """Good stripes of every sort, among hopeless and corrupt ones."""
        core = self.core
        if core.kind == "encoder":
            return self.steady(count) if core.arch == "parallel" else self._packets(count)
        if core.kind == "checker":
            return [self.case(corrupt=at % 3 > 0) for at in range(count)]
        good = cycle(erasure_patterns(core, self.rng, count).chosen)
        result = [self.case(pattern) for pattern in islice(good, count)]
        result += [self.case(p) for p in hopeless_patterns(core, self.rng, count // 4)]
        if core.check:
            result += [self.case(pattern, corrupt=True) for pattern in islice(good, count)]
        return [result[at] for at in self.rng.permutation(len(result))]

    def smaller_codes(self, count: int) -> list[Case]:
        """For a run-time code: stripes of up to ``count`` codes, in a random order."""
        sizes = code_sizes(self.core, self.rng, count)
        result = [case for k, r in sizes for case in self._of_code(k, r)]
        return [result[at] for at in self.rng.permutation(len(result))]

    def _of_code(self, k: int, r: int) -> list[Case]:
        core = self.core
        smaller = Traffic(cases.smaller_core(core, k, r), int(self.rng.integers(1 << 32)))
        found, stripe_beats = smaller.steady(1), 0
        if core.kind == "encoder":
            stripe_beats = len(found[0].inputs)
            found += smaller._packets(2)[1:]
        else:
            patterns = erasure_patterns(smaller.core, self.rng, 4).chosen
            found += [smaller.case(patterns[0], corrupt=core.check)]
            found += [smaller.case(tuple(range(r + 1)))] if k > 1 else []
        # The mask's bits past the code are ignored, unless they make it the marker.
        spare = core.code.columns - k - r if core.kind == "decoder" and not core.late_mask else 0
        result = []
        for case in found:
            extra = int(self.rng.integers(1 << spare)) << k + r
            inputs = [beat | {"cfg_k": k, "cfg_r": r} for beat in case.inputs]
            inputs = [beat | {"user": beat["user"] | extra} if extra else beat for beat in inputs]
            named = replace(case, name=f"{case.name} at {k}+{r}", inputs=inputs)
            result.append(self._scribbled(named, stripe_beats))
        return result

    def _packets(self, count: int) -> list[Case]:
        stripe, beat = self.code.data_bits // 8, self.core.options["data_width"] // 8
        lengths = [1, stripe + 1, 2 * stripe, stripe - 1, 0, beat, self.code.block_bits // 8]
        lengths += self.rng.integers(1, stripe + 1, size=count).tolist()
        return [cases.packet_case(self.core, self.rng.bytes(size)) for size in lengths[:count]]
