"""Traffic for the decoders. A pattern is a set of columns."""

from collections.abc import Iterator
from itertools import pairwise

import gebr_ref as model
from gebr_ref.ring import Symbols

from .cases import BAD_FRAMING, UNRECOVERABLE, Beat, Case, decode_case, mask_of, smaller_core
from .framing_errors import FramingErrors
from .patterns import Pattern, Patterns, column_patterns, random_subset
from .traffic import Traffic

_RUBBISH_BLOCKS = 24


class DecoderTraffic(Traffic):
    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        array = model.encode(self.code, data)
        if corrupt:
            self._corrupt(array)
        array[list(pattern)] = self._bits(len(pattern), self.code.stored_rows)
        return decode_case(self.core, array, pattern, self._order())

    def mixed(self, count: int) -> list[Case]:
        return self._among_hopeless(count, corrupt_too=self.core.check)

    def _flawed(self) -> Iterator[Case]:
        if self.core.check:
            yield self.case(self.core.erased or (), corrupt=True)

    def worst_pattern(self, erasures: int | None = None) -> Pattern:
        code, rng = self.code, self.rng
        count = code.r if erasures is None else erasures
        if not self.core.data_only:
            return self.core.erased or random_subset(rng, code.columns, count)
        parity = random_subset(rng, code.r, max(count - code.k, 0))
        return (*random_subset(rng, code.k, min(count, code.k)), *(code.k + l for l in parity))

    def patterns(self, limit: int) -> Patterns:
        if self.core.erased is not None:
            return Patterns([self.core.erased], 1)
        return column_patterns(self.code, self.rng, limit)

    def hopeless_patterns(self, count: int) -> list[Pattern]:
        code, rng = self.code, self.rng
        if self.core.erased is not None:
            return []
        sizes = [
            code.r if at % 2 else int(rng.integers(code.r, code.columns)) for at in range(count)
        ]
        return [
            tuple(range(code.columns)),
            *(random_subset(rng, code.columns, s + 1) for s in sizes),
        ]


class StreamDecoderTraffic(DecoderTraffic):
    def hopeless_patterns(self, count: int) -> list[Pattern]:
        # With a late mask, only a block can tell of a stripe, so one column at least survives.
        most = self.code.columns - self.core.late_mask
        return [pattern for pattern in super().hopeless_patterns(count) if len(pattern) <= most]

    def misframed(self) -> list[Case]:
        core = self.core
        settings = {"cfg_k": 0, "cfg_r": 0} if core.run_time_code else {}
        framing_errors = FramingErrors(
            core, [beat | settings for beat in self.case().inputs], self._flagged
        )
        if core.late_mask:
            unflagged = [*framing_errors.beats[:-1], framing_errors.beats[-1] | {"user": 0}]
            found = [*framing_errors.of_blocks("id"), *framing_errors.of_columns(any_may_come=True)]
            found.append(
                self._flagged("two stripes with no flag between", unflagged + framing_errors.beats)
            )
        else:
            found = [*framing_errors.of_blocks("id", "user"), *framing_errors.of_columns()]
            found += [*self._of_masks(framing_errors), self._rubbish(framing_errors.size, settings)]
        found += self._of_settings(framing_errors) if core.run_time_code else []
        return [case for bad in found for case in (bad, self._with_a_new_mask(bad))]

    def _samples(self) -> list[Case]:
        found = [*self.steady(1), self.case(self.patterns(4).chosen[0], corrupt=self.core.check)]
        return found + ([self.case(tuple(range(self.code.r + 1)))] if self.code.k > 1 else [])

    def _scribbled(self, case: Case) -> Case:
        code, first = self.code, case.inputs[0]
        columns = (first.get("cfg_k") or code.k) + (first.get("cfg_r") or code.r)
        # A late flag counts only with tlast, and a mask only as far as the stripe's code.
        spare_columns = int(self.rng.integers(1 << min(code.columns - columns, 62))) << columns
        for beat in case.inputs:
            if not self.core.late_mask:
                beat["user"] |= spare_columns
            elif not beat["last"]:
                beat["user"] = int(self.rng.integers(2))
        self._scribble_settings(case.inputs)
        return case

    def _with_a_new_mask(self, before: Case) -> Case:
        """A good stripe, which shows the decoder that it is in step."""
        pattern = self.worst_pattern()
        if mask_of(pattern) == before.inputs[-1]["user"]:
            pattern = tuple((j + 1) % self.code.columns for j in pattern)
        return self.case(pattern)

    def _flagged(self, name: str, inputs: list[Beat]) -> Case:
        # With a late mask, the erased columns are those that no block opened with.
        opened = {beat["id"] for before, beat in pairwise([{"last": 1}, *inputs]) if before["last"]}
        is_unrecoverable = (
            self.core.late_mask and len(opened & {*range(self.code.columns)}) < self.code.k
        )
        return Case(name, inputs, [], [{"data": BAD_FRAMING | UNRECOVERABLE * is_unrecoverable}])

    def _of_masks(self, framing_errors: FramingErrors) -> Iterator[Case]:
        blocks, beats = framing_errors.blocks, framing_errors.beats
        if len(blocks) == 1:
            return
        changed = [beat | {"user": beat["user"] & beat["user"] - 1} for beat in blocks[-1]]
        yield framing_errors.with_block(
            "a mask that changes between blocks", len(blocks) - 1, changed
        )
        marker = blocks[1][-1] | {"user": (1 << self.code.columns) - 1}
        yield self._flagged("a stripe ended early by an all-ones mask", [*blocks[0], marker])
        # With one block too many, the next k would pass for a stripe of their own.
        shifted = [*blocks[0], *beats, *beats, marker]
        yield Case("a block too many", shifted, [], [{"data": BAD_FRAMING}] * 3)

    def _of_settings(self, framing_errors: FramingErrors) -> Iterator[Case]:
        for name, most in (("cfg_k", self.code.k), ("cfg_r", self.code.r)):
            if (most + 1).bit_length() == most.bit_length():
                inputs = [beat | {name: most + 1} for beat in framing_errors.beats]
                yield self._flagged(f"{name} past its range", inputs)
        if self.code.k > 1:
            smallest = StreamDecoderTraffic(smaller_core(self.core, 1, 1), seed=1).case(())
            inputs = [beat | {"cfg_k": 1, "cfg_r": 1} for beat in smallest.inputs]
            inputs[-framing_errors.size :] = [
                beat | {"id": 2} for beat in inputs[-framing_errors.size :]
            ]
            yield Case("a column past the run-time code", inputs, [], [{"data": BAD_FRAMING}])

    def _rubbish(self, size: int, settings: Beat) -> Case:
        """Blocks of any wrong length, column and mask, and then the marker that ends it all."""
        code, rng = self.code, self.rng
        lengths = [n for n in (1, 2, 3, size + 1) if n != size]
        inputs: list[Beat] = []
        status, due = [], 0
        counts = [*rng.integers(code.columns + 1, size=_RUBBISH_BLOCKS).tolist(), code.columns]
        for count in counts:
            mask = mask_of(random_subset(rng, code.columns, count))
            length, column = int(rng.choice(lengths)), int(rng.integers(code.columns))
            sideband = {"id": column, "user": mask} | settings
            inputs += [
                {"data": at % 256, "last": int(at == length - 1)} | sideband for at in range(length)
            ]
            if due <= 0:
                due = code.columns - count
                status.append({"data": BAD_FRAMING | (count > code.r)})
            due = 0 if count == code.columns else due - 1
        return Case("blocks of garbage", inputs, [], status)
