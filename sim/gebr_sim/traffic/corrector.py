"""Traffic for the decoder that finds corrupt columns itself."""

from collections.abc import Iterator
from itertools import cycle, islice, product

import numpy as np

import gebr_ref as model
from gebr_hdl.core import Core
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.ring import Symbols, class_sums

from .cases import Case, decode_case
from .decoder import DecoderTraffic


def parallel_decoder_traffic(core: Core, seed: int) -> DecoderTraffic:
    return (CorrectorTraffic if core.correct else DecoderTraffic)(core, seed)


class CorrectorTraffic(DecoderTraffic):
    """A corrupt column is *failing* if its local parity shows it, and otherwise *hidden*."""

    def damaged(self, count: int) -> list[Case]:
        code = self.code
        most_failing = (code.r + 1) * (code.layout.stores_local_parity)
        mixes = [
            mix
            for mix in product(range(code.r + 1), range(most_failing + 1), range(4))
            if any(mix[1:]) and sum(mix) <= min(code.r + 2, code.columns)
        ]
        correctable = [mix for mix in mixes if mix[2] < 2 and sum(mix) + mix[2] <= code.r]
        chosen = (islice(cycle(self.rng.permutation(m)), count // 2) for m in (correctable, mixes))
        cases = [self._with_damage(*mix) for group in chosen for mix in group]
        return self._shuffled(cases + self._dead_bus())

    def mixed(self, count: int) -> list[Case]:
        return self._shuffled(self._among_hopeless(-(-count // 2)) + self.damaged(count))

    def _flawed(self) -> Iterator[Case]:
        if self.code.layout.stores_local_parity:
            yield self._with_damage(0, self.code.r, 0)
        yield self._with_damage(max(self.code.r - 2, 0), 0, 1)
        yield self._with_damage(self.code.r - 1, 0, 1)
        yield from self._dead_bus()

    def _dead_bus(self) -> list[Case]:
        if not self.core.detect_dead_bus:
            return []
        pattern = np.repeat(dead_bus_pattern(self.code), self.code.symbol_bits, axis=2)
        return [decode_case(self.core, pattern ^ np.uint8(level), []) for level in (0, 1)]

    def _with_damage(self, erased: int, failing: int, hidden: int) -> Case:
        array, order = model.encode(self.code, self._data()), self._order()
        for at, j in enumerate(order[: erased + failing + hidden]):
            array[j] ^= self._error(is_hidden=at >= erased + failing)
        return decode_case(self.core, array, order[:erased])

    def _error(self, is_hidden: bool) -> Symbols:
        """A few bits, a burst or garbage, and never nothing."""
        code, rng = self.code, self.rng
        error = self._bits(code.stored_rows) * rng.integers(2, dtype=np.uint8)
        if rng.random() < 0.3:
            error[rng.integers(code.stored_rows) :] = 0
        lane = rng.integers(code.symbol_bits)
        error[rng.integers(code.data_rows), lane] = 1
        if code.layout.stores_local_parity:
            error[code.data_rows :] = class_sums(error[: code.data_rows], code.tau)
            error[rng.integers(code.n), lane] ^= not is_hidden
        return error if error.any() else self._error(is_hidden)
