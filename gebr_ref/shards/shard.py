"""One shard file, read with its checksums."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..access import Access
from ..ring import Symbols
from .format import HEADER_BYTES, HeaderError, ShardSet, parse_header

_LISTED_SPANS = 20


@dataclass
class Shard:
    path: Path
    set: ShardSet
    column: int
    size: int
    faults: list[str] = field(default_factory=list)
    bad_symbols: int = 0
    _spans: list[list[int]] = field(default_factory=list)

    @classmethod
    def open(cls, path: Path) -> "Shard":
        """Identify a shard by either copy of its header. Raises HeaderError or OSError."""
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(HEADER_BYTES)
            file.seek(max(size - HEADER_BYTES, 0))
            tail = file.read(HEADER_BYTES)
            try:
                shard = cls(path, *parse_header(head), size)
            except HeaderError as first:
                try:
                    shard = cls(path, *parse_header(tail), size)
                except HeaderError:
                    raise first from None
                shard.faults.append("corrupt header at offset 0")
        expected = shard.set.shard_bytes
        if size < expected:
            shard.faults.append(f"truncated at offset {size}, of {expected} bytes")
        elif size > expected:
            shard.faults.append(f"{size - expected} stray bytes from offset {expected}")
        elif tail != shard.set.header(shard.column):
            shard.faults.append(f"corrupt copy of the header at offset {size - HEADER_BYTES}")
        return shard

    @property
    def access(self) -> Access:
        try:
            return Access.of(self.path)
        except OSError:
            return Access(0o600)

    def read(self, stripes: range) -> tuple[Symbols, Symbols]:
        """The blocks, as (stripes, rows, bytes), and which symbols are bad, as (stripes, rows)."""
        layout, rows = self.set, self.set.code.stored_rows
        records = np.zeros((len(stripes), layout.record_bytes), np.uint8)
        try:
            with self.path.open("rb") as file:
                file.seek(layout.offset(stripes.start))
                whole = file.readinto(records.data) // layout.record_bytes
        except OSError as error:
            whole = 0
            if (fault := f"cannot be read: {error.strerror}") not in self.faults:
                self.faults.append(fault)
        blocks = records[:, : layout.block_bytes].reshape(len(stripes), rows, -1)
        bad = np.zeros((len(stripes), rows), bool)
        if layout.digest:
            stored = records[:, layout.block_bytes :].copy().view("<u4")
            bad = stored != layout.checksums(self.column, stripes.start, blocks)
        bad[whole:] = True
        return blocks, bad

    def note_bad(self, stripes: range, bad: Symbols) -> None:
        """Remember where symbols failed, for :meth:`damage`. A truncated tail is known already."""
        for stripe, row in np.argwhere(bad).tolist():
            if self.set.offset(stripes[stripe] + 1) > self.size:
                return
            start = self.set.offset(stripes[stripe], row)
            self.bad_symbols += 1
            if self._spans and self._spans[-1][1] == start:
                self._spans[-1][1] += self.set.symbol_bytes
            elif len(self._spans) < _LISTED_SPANS:
                self._spans.append([start, start + self.set.symbol_bytes])

    def damage(self) -> list[str]:
        spans = [f"corrupt at offset {start}, {end - start} bytes" for start, end in self._spans]
        listed = sum(end - start for start, end in self._spans) // self.set.symbol_bytes
        if self.bad_symbols > listed:
            spans.append(f"{self.bad_symbols - listed} more corrupt symbols")
        return [f"{self.path}: {text}" for text in self.faults + spans]
