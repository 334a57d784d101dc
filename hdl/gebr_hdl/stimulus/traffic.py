"""Seeded traffic for any core: good, corner, hopeless and badly framed."""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

import gebr_ref as model
from gebr_ref.ring import Symbols

from ..core import Core
from . import cases
from .cases import BAD_FRAMING, Beat, Case
from .patterns import Pattern, erasure_patterns, hopeless_patterns, random_subset

_RUBBISH_BLOCKS = 24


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

    def worst_pattern(self) -> Pattern:
        code = self.code
        if self.core.kind == "repair":
            start = int(self.rng.integers(code.n))
            return tuple((start + row) % code.n for row in range(code.tau))
        return self.core.erased or random_subset(self.rng, code.columns, code.r)

    def case(
        self, pattern: Pattern | None = None, data: Symbols | None = None, corrupt: bool = False
    ) -> Case:
        """One stripe, with rubbish wherever it is erased."""
        core, code = self.core, self.code
        data = self._data() if data is None else data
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

    def steady(self, count: int) -> list[Case]:
        return [self.case() for _ in range(count)]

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

    def _packets(self, count: int) -> list[Case]:
        stripe, beat = self.code.data_bits // 8, self.core.options["data_width"] // 8
        lengths = [1, stripe + 1, 2 * stripe, stripe - 1, 0, beat, self.code.block_bits // 8]
        lengths += self.rng.integers(1, stripe + 1, size=count).tolist()
        return [cases.packet_case(self.core, self.rng.bytes(size)) for size in lengths[:count]]

    def misframed(self) -> list[Case]:
        """Each breach of a stream core's framing rules, followed by a good stripe."""
        if self.core.arch != "stream" or self.core.kind == "encoder":
            return []
        return [case for bad in self._breaches() for case in (bad, self._with_a_new_mask(bad))]

    def _with_a_new_mask(self, before: Case) -> Case:
        """A good stripe, which shows a decoder that it is in step."""
        case = self.case()
        while self.core.kind == "decoder" and case.inputs[0]["user"] == before.inputs[-1]["user"]:
            case = self.case()
        return case

    def _breaches(self) -> Iterator[Case]:
        code, kind = self.code, self.core.kind
        beats = self.case().inputs
        size = code.block_bits // self.core.options["data_width"]
        blocks = [beats[at : at + size] for at in range(0, len(beats), size)]

        def flagged(name: str, inputs: list[Beat]) -> Case:
            if kind == "decoder":
                return Case(name, inputs, [], [{"data": BAD_FRAMING}])
            if kind == "checker":
                return Case(name, inputs, [{"data": 0, "user": BAD_FRAMING | 1}])
            zeros = np.zeros((code.n, code.symbol_bits), np.uint8)
            return Case(name, inputs, cases.block_beats(self.core, zeros, user=BAD_FRAMING))

        def with_block(name: str, at: int, block: list[Beat]) -> Case:
            parts = [*blocks[:at], block, *blocks[at + 1 :]]
            return flagged(name, [beat for part in parts for beat in part])

        for at in sorted({0, len(blocks) - 1}):
            block = blocks[at]
            body = [beat | {"last": 0} for beat in block]
            if size > 1:
                yield with_block("a short block", at, block[1:])
                yield with_block("a block of one beat", at, block[-1:])
            yield with_block("a long block", at, body[:1] + block)
            yield with_block("a block of twice the length", at, body + block)
            for signal in {"user", "id"} & set(block[0]) if size > 1 else ():
                changed = block[-1] | {signal: block[-1][signal] ^ 1}
                yield with_block(f"t{signal} changing in a block", at, [*block[:-1], changed])
        if size > 1:
            yield flagged("nothing but blocks of one beat", [block[-1] for block in blocks])
        if kind == "repair":
            return
        sent = [block[0]["id"] for block in blocks]
        strangers = [j for j in range(1 << (code.columns - 1).bit_length()) if j not in sent]
        for column in {*strangers[:1], *strangers[-1:], *sent[:-1][:1], *sent[:-1][-1:]}:
            renamed = [beat | {"id": column} for beat in blocks[-1]]
            yield with_block(f"an unwelcome block of column {column}", len(blocks) - 1, renamed)
        if kind == "decoder" and len(blocks) > 1:
            changed_mask = [beat | {"user": beat["user"] & beat["user"] - 1} for beat in blocks[-1]]
            yield with_block("a mask that changes between blocks", len(blocks) - 1, changed_mask)
            marker = blocks[1][-1] | {"user": (1 << code.columns) - 1}
            yield flagged("a stripe ended early by an all-ones mask", [*blocks[0], marker])
            # With one block too many, the next k would pass for a stripe of their own.
            shifted = [*blocks[0], *beats, *beats, marker]
            yield Case("a block too many", shifted, [], [{"data": BAD_FRAMING}] * 3)
        if kind == "decoder":
            yield self._rubbish(size)

    def _rubbish(self, size: int) -> Case:
        """Blocks of any wrong length, column and mask, and then the marker that ends it all."""
        code, rng = self.code, self.rng
        lengths = [n for n in (1, 2, 3, size + 1) if n != size]
        inputs: list[Beat] = []
        status, due = [], 0
        counts = [*rng.integers(code.columns + 1, size=_RUBBISH_BLOCKS).tolist(), code.columns]
        for count in counts:
            mask = cases.mask_of(random_subset(rng, code.columns, count))
            length, column = int(rng.choice(lengths)), int(rng.integers(code.columns))
            inputs += [
                {"data": at % 256, "last": int(at == length - 1), "id": column, "user": mask}
                for at in range(length)
            ]
            if due <= 0:
                due = code.columns - count
                status.append({"data": BAD_FRAMING | (count > code.r)})
            due = 0 if count == code.columns else due - 1
        return Case("blocks of rubbish", inputs, [], status)
