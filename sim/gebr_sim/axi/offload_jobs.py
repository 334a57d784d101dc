"""Jobs for an offload, with their buffers, and all that each must read and write."""

import random
import struct
from dataclasses import dataclass, field, replace

from gebr_hdl.offload.descriptor import (
    CODE_BITS,
    READS,
    STATUS_BITS,
    WORD_BYTES,
    WRITES,
    JobStatus,
    Operation,
)
from gebr_hdl.offload.shape import OffloadShape
from gebr_ref.model import parity_buffers


@dataclass(frozen=True)
class OffloadJob:
    """``given`` and ``wanted`` have its buffers by their addresses, before it and after.

    ``read`` has the addresses of those that it needs. It ends with ``status``, after ``done``
    stripes, or all.
    """

    name: str
    operation: int
    k: int
    r: int
    stripes: int
    entries: list[int]
    given: dict[int, bytes] = field(default_factory=dict)
    wanted: dict[int, bytes] = field(default_factory=dict)
    read: list[int] = field(default_factory=list)
    status: JobStatus = JobStatus.DONE
    done: int | None = None
    first_word: int = 0

    @property
    def descriptor(self) -> bytes:
        header = (self.first_word, self.operation, self.k | self.r << CODE_BITS, self.stripes)
        return struct.pack(f"<4I{len(self.entries)}Q", *header, *self.entries)

    @property
    def finished(self) -> int:
        return self.stripes if self.done is None else self.done

    @property
    def result(self) -> bytes:
        return (self.status | self.finished << STATUS_BITS).to_bytes(WORD_BYTES, "little")

    def refused(
        self, why: str, status: JobStatus = JobStatus.BAD_DESCRIPTOR, **changes: object
    ) -> "OffloadJob":
        nothing = {"wanted": {}, "read": [], "done": 0, "status": status}
        return replace(self, name=f"{self.name} with {why}", **nothing | changes)  # type: ignore[arg-type]

    def with_entry(self, why: str, column: int, entry: int, **more: JobStatus) -> "OffloadJob":
        entries = [entry if at == column else one for at, one in enumerate(self.entries)]
        return self.refused(why, entries=entries, **more)


class JobMaker:
    """Buffers lie at any beat, all over the address space, and some across a multiple of 4 GiB."""

    def __init__(self, shape: OffloadShape, rng: random.Random) -> None:
        self._shape, self._rng = shape, rng

    def address(self, alignment: int) -> int:
        below = self._rng.choice([2 * self._shape.block_bytes, 1 << 30])
        start = (self._rng.randrange(1, 1 << 30) << 32) - self._rng.randrange(below)
        return start - start % alignment

    def _addresses(self, count: int) -> list[int]:
        return [self.address(self._shape.data_width // 8) for _ in range(count)]

    def _noise(self, stripes: int) -> bytes:
        return self._rng.randbytes(stripes * self._shape.block_bytes)

    def _with_parity(self, data: list[bytes], r: int) -> list[bytes]:
        return data + parity_buffers(replace(self._shape.code, k=len(data), r=r), data)

    def _buffers(self, k: int, r: int, stripes: int) -> list[bytes]:
        return self._with_parity([self._noise(stripes) for _ in range(k)], r)

    def rebuild(
        self, k: int, r: int, stripes: int, lost: list[int], wanted: list[int]
    ) -> OffloadJob:
        buffers, places = self._buffers(k, r, stripes), self._addresses(k + r)
        present = [j for j in range(k + r) if j not in lost]
        flags = [READS * (j in present) | WRITES * (j in wanted) for j in range(k + r)]
        return OffloadJob(
            f"rebuilding {wanted} of {k}+{r} without {lost}",
            Operation.REBUILD,
            k,
            r,
            stripes,
            [place | flag for place, flag in zip(places, flags, strict=True)],
            given={places[j]: buffers[j] for j in present},
            wanted={places[j]: buffers[j] for j in wanted},
            read=[places[j] for j in present[:k] if wanted],
        )

    def parity(self, k: int, r: int, stripes: int) -> OffloadJob:
        return self.rebuild(k, r, stripes, [*range(k, k + r)], [*range(k, k + r)])

    def update(self, k: int, r: int, stripes: int, kept: list[int]) -> OffloadJob:
        """It has those of the r parity blocks that are ``kept``."""
        kept = [k + at for at in kept]
        before, column = self._buffers(k, r, stripes), self._rng.randrange(k)
        after = self._with_parity(
            [*before[:column], self._noise(stripes), *before[column + 1 : k]], r
        )
        places = self._addresses(k + r + 1)
        flags = {column: READS, k + r: READS} | dict.fromkeys(kept, READS | WRITES)
        given = {places[column]: after[column], places[-1]: before[column]}
        given |= {places[j]: before[j] for j in kept}
        return OffloadJob(
            f"updating {kept} of {k}+{r} for column {column}",
            Operation.UPDATE,
            k,
            r,
            stripes,
            [place | flags.get(j, 0) for j, place in enumerate(places)],
            given=given,
            wanted={places[j]: after[j] for j in kept},
            read=list(given),
        )

    def check(self, k: int, r: int, stripes: int, wrong_byte: int | None = None) -> OffloadJob:
        buffers, places = [*map(bytearray, self._buffers(k, r, stripes))], self._addresses(k + r)
        if wrong_byte is not None:
            self._rng.choice(buffers)[wrong_byte] ^= 1 << self._rng.randrange(8)
        return OffloadJob(
            f"checking {k}+{r}",
            Operation.CHECK,
            k,
            r,
            stripes,
            [place | READS for place in places],
            given=dict(zip(places, map(bytes, buffers), strict=True)),
            read=places,
            status=JobStatus.DONE if wrong_byte is None else JobStatus.MISMATCH,
            done=None if wrong_byte is None else wrong_byte // self._shape.block_bytes,
        )

    def any_job(self, turn: int) -> OffloadJob:
        """Most have few columns, to save time."""
        rng, code = self._rng, self._shape.code
        k, r = rng.randint(1, min(code.k, 4)), rng.randint(1, code.r)
        stripes = rng.choice([1, 1, 2])

        def some(columns: list[int]) -> list[int]:
            return sorted(rng.sample(columns, rng.randint(1, min(len(columns), r))))

        lost, size = some([*range(k + r)]), stripes * self._shape.block_bytes
        return [
            lambda: self.rebuild(k, r, stripes, lost, some(lost)),
            lambda: self.update(rng.randint(1, code.k), r, stripes, some([*range(r)])),
            lambda: self.check(k, r, stripes, rng.choice([None, 0, size - 1, rng.randrange(size)])),
            lambda: self.parity(k, r, stripes),
        ][turn % 4]()

    def bad_jobs(self) -> list[OffloadJob]:
        code, shape, missing = (
            self._shape.code,
            self._shape,
            {"status": JobStatus.TOO_MANY_ERASURES},
        )
        k = min(code.k, 2)
        parity, check, update = self.parity(k, 1, 1), self.check(k, 1, 1), self.update(k, 1, 1, [0])
        changed = next(j for j, entry in enumerate(update.entries) if entry & READS)
        jobs = [
            parity.refused("an old result", first_word=JobStatus.DONE),
            *(parity.refused(f"operation {one}", operation=one) for one in (0, 4, 1 + (1 << 31))),
            *(parity.refused(f"k = {one}", k=one) for one in (0, code.k + 1, k + (1 << 15))),
            *(parity.refused(f"r = {one}", r=one) for one in (0, code.r + 1, 1 + (1 << 15))),
            parity.refused("too many stripes", stripes=shape.most_stripes + 1),
            parity.refused("no stripes", JobStatus.DONE, stripes=0),
            parity.with_entry("a target that is read", k, parity.entries[k] | READS),
            parity.with_entry("too few sources", 0, 0, **missing),
            check.with_entry("a missing column", k, 0, **missing),
            check.with_entry("a target", k, check.entries[k] ^ READS ^ WRITES),
            update.with_entry("no new data", changed, 0),
            update.with_entry("data that is written", changed, update.entries[changed] | WRITES),
            update.with_entry("no old data", k + 1, 0),
            update.with_entry("parity that is not read", k, update.entries[k] ^ READS),
        ]
        if k > 1:
            jobs.append(update.with_entry("two columns", 1 - changed, update.entries[changed]))
        for bit in {2, shape.bus.size - 1} if shape.bus.size > 2 else ():
            jobs.append(parity.with_entry("a misaligned buffer", k, parity.entries[k] | 1 << bit))
        return jobs
