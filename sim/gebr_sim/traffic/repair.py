"""Traffic for the repair cores. A pattern is a set of rows."""

import numpy as np

import gebr_ref as model
from gebr_ref.ring import Symbols

from .cases import BAD_FRAMING, Beat, Case, block_beats, repair_case
from .framing_errors import FramingErrors
from .patterns import Pattern, Patterns, random_subset, row_patterns
from .traffic import Traffic


class RepairTraffic(Traffic):
    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        column = model.encode(self.code, data)[self.rng.integers(self.code.columns)]
        column[list(pattern)] = self._bits(len(pattern))
        return repair_case(self.core, column, pattern)

    def mixed(self, count: int) -> list[Case]:
        return self._among_hopeless(count)

    def worst_pattern(self, erasures: int | None = None) -> Pattern:
        start = int(self.rng.integers(self.code.n))
        return tuple((start + row) % self.code.n for row in range(self.code.tau))

    def patterns(self, limit: int) -> Patterns:
        return row_patterns(self.code, self.rng, limit)

    def hopeless_patterns(self, count: int) -> list[Pattern]:
        code, rng = self.code, self.rng
        pairs = [(int(rng.integers(code.tau)), random_subset(rng, code.p, 2)) for _ in range(count)]
        return [tuple(range(code.n)), *(tuple(c + code.tau * a for a in at) for c, at in pairs)]


class StreamRepairTraffic(RepairTraffic):
    def misframed(self) -> list[Case]:
        zeros = np.zeros((self.code.n, self.code.symbol_bits), np.uint8)

        def flagged(name: str, inputs: list[Beat]) -> Case:
            return Case(name, inputs, block_beats(self.core, zeros, user=BAD_FRAMING))

        found = FramingErrors(self.core, self.case().inputs, flagged).of_blocks("user")
        return [case for bad in found for case in (bad, self.case())]
