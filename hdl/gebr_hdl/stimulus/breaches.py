"""Traffic that breaks a stream core's framing rules."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from . import cases
from .cases import BAD_FRAMING, UNRECOVERABLE, Beat, Case
from .patterns import random_subset
from .traffic import Traffic

_RUBBISH_BLOCKS = 24


def misframed(traffic: Traffic) -> list[Case]:
    """Each breach, followed by a good stripe."""
    if traffic.core.arch != "stream" or traffic.core.kind == "encoder":
        return []
    breaches = _Breaches(traffic)
    return [case for bad in breaches.all() for case in (bad, breaches.good_stripe_after(bad))]


class _Breaches:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._core, self._code = traffic, traffic.core, traffic.code
        self._has_mask = self._core.kind == "decoder" and not self._core.late_mask
        self._size = size = self._code.block_bits // self._core.options["data_width"]
        self._settings = {"cfg_k": 0, "cfg_r": 0} if self._core.run_time_code else {}
        self._beats = beats = [beat | self._settings for beat in traffic.case().inputs]
        self._blocks = [beats[at : at + size] for at in range(0, len(beats), size)]

    def good_stripe_after(self, before: Case) -> Case:
        """Its mask is new, which shows a decoder that it is in step."""
        case = self._traffic.case()
        while self._has_mask and case.inputs[0]["user"] == before.inputs[-1]["user"]:
            case = self._traffic.case()
        return case

    def all(self) -> Iterator[Case]:
        yield from self._of_blocks()
        if self._core.kind != "repair":
            yield from self._of_columns()
        if self._has_mask:
            yield from self._of_masks()
            yield self._rubbish()
        if self._core.run_time_code:
            yield from self._of_settings()

    def _flagged(self, name: str, inputs: list[Beat]) -> Case:
        core, code = self._core, self._code
        if core.late_mask:
            # The erased columns are those that no block opened with.
            pairs = pairwise([{"last": 1}, *inputs])
            columns = {beat["id"] for before, beat in pairs if before["last"]}
            is_hopeless = len(columns & set(range(code.columns))) < code.k
            return Case(name, inputs, [], [{"data": BAD_FRAMING | UNRECOVERABLE * is_hopeless}])
        if core.kind == "decoder":
            return Case(name, inputs, [], [{"data": BAD_FRAMING}])
        if core.kind == "checker":
            return Case(name, inputs, [{"data": 0, "user": BAD_FRAMING | 1}])
        zeros = np.zeros((code.n, code.symbol_bits), np.uint8)
        return Case(name, inputs, cases.block_beats(core, zeros, user=BAD_FRAMING))

    def _with_block(self, name: str, at: int, block: list[Beat]) -> Case:
        parts = [*self._blocks[:at], block, *self._blocks[at + 1 :]]
        return self._flagged(name, [beat for part in parts for beat in part])

    def _of_blocks(self) -> Iterator[Case]:
        for at in sorted({0, len(self._blocks) - 1}):
            block = self._blocks[at]
            body = [beat | {"last": 0} for beat in block]
            yield self._with_block("a long block", at, body[:1] + block)
            yield self._with_block("a block of twice the length", at, body + block)
            if self._size == 1:
                continue
            yield self._with_block("a short block", at, block[1:])
            yield self._with_block("a block of one beat", at, block[-1:])
            for signal in ("id",) if self._core.late_mask else ("id", "user"):
                if signal in block[0]:
                    changed = [*block[:-1], block[-1] | {signal: block[-1][signal] ^ 1}]
                    yield self._with_block(f"t{signal} changing in a block", at, changed)
        if self._size > 1:
            yield self._flagged("nothing but blocks of one beat", [b[-1] for b in self._blocks])

    def _of_columns(self) -> Iterator[Case]:
        blocks, columns = self._blocks, self._code.columns
        sent = [block[0]["id"] for block in blocks]
        strangers = range(columns if self._core.late_mask else 0, 1 << (columns - 1).bit_length())
        unsent = [j for j in strangers if j not in sent]
        for column in {*unsent[:1], *unsent[-1:], *sent[:-1][:1], *sent[:-1][-1:]}:
            renamed = [beat | {"id": column} for beat in blocks[-1]]
            yield self._with_block(
                f"an unwelcome block of column {column}", len(blocks) - 1, renamed
            )
        if self._core.late_mask:
            unflagged = [*self._beats[:-1], self._beats[-1] | {"user": 0}]
            yield self._flagged("two stripes with no flag between", unflagged + self._beats)

    def _of_masks(self) -> Iterator[Case]:
        blocks = self._blocks
        if len(blocks) == 1:
            return
        changed = [beat | {"user": beat["user"] & beat["user"] - 1} for beat in blocks[-1]]
        yield self._with_block("a mask that changes between blocks", len(blocks) - 1, changed)
        marker = blocks[1][-1] | {"user": (1 << self._code.columns) - 1}
        yield self._flagged("a stripe ended early by an all-ones mask", [*blocks[0], marker])
        # With one block too many, the next k would pass for a stripe of their own.
        shifted = [*blocks[0], *self._beats, *self._beats, marker]
        yield Case("a block too many", shifted, [], [{"data": BAD_FRAMING}] * 3)

    def _of_settings(self) -> Iterator[Case]:
        code = self._code
        for name, most in (("cfg_k", code.k), ("cfg_r", code.r)):
            if (most + 1).bit_length() == most.bit_length():
                inputs = [beat | {name: most + 1} for beat in self._beats]
                yield self._flagged(f"{name} past its range", inputs)
        if code.k > 1:
            smaller = Traffic(cases.smaller_core(self._core, 1, 1), seed=1).case(()).inputs
            inputs = [beat | {"cfg_k": 1, "cfg_r": 1} for beat in smaller]
            inputs[-self._size :] = [beat | {"id": 2} for beat in inputs[-self._size :]]
            yield Case("a column past the run-time code", inputs, [], [{"data": BAD_FRAMING}])

    def _rubbish(self) -> Case:
        """Blocks of any wrong length, column and mask, and then the marker that ends it all."""
        code, rng = self._code, self._traffic.rng
        lengths = [n for n in (1, 2, 3, self._size + 1) if n != self._size]
        inputs: list[Beat] = []
        status, due = [], 0
        counts = [*rng.integers(code.columns + 1, size=_RUBBISH_BLOCKS).tolist(), code.columns]
        for count in counts:
            mask = cases.mask_of(random_subset(rng, code.columns, count))
            length, column = int(rng.choice(lengths)), int(rng.integers(code.columns))
            sideband = {"id": column, "user": mask} | self._settings
            inputs += [
                {"data": at % 256, "last": int(at == length - 1)} | sideband for at in range(length)
            ]
            if due <= 0:
                due = code.columns - count
                status.append({"data": BAD_FRAMING | (count > code.r)})
            due = 0 if count == code.columns else due - 1
        return Case("blocks of rubbish", inputs, [], status)
