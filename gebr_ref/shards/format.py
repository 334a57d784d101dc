"""Version 1 of the shard format: a header, blocks with a checksum per symbol, the header again."""

import hashlib
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..code import Code
from ..errors import GebrError, ParameterError
from ..layout import ColumnLayout
from ..ring import Symbols

MAGIC = b"GEBRSHRD"
FORMAT_VERSION = 1
CHECKSUM_BYTES = 4
MAX_STRIPE_BYTES = 1 << 25
_FIELDS = struct.Struct("<8s7HIQ32s")
HEADER_BYTES = _FIELDS.size + CHECKSUM_BYTES
_CHUNK_BYTES = 1 << 22
_CHUNK_SYMBOLS = 1 << 18


class HeaderError(GebrError):
    """These bytes are no shard header that this release can use."""


def check_file_code(code: Code) -> None:
    code.require_mds()
    if code.symbol_bits % 8:
        raise ParameterError(
            f"files need symbols of whole bytes: symbol bits must be a multiple of 8, "
            f"not {code.symbol_bits}"
        )
    most = MAX_STRIPE_BYTES // (code.columns * code.n) * 8
    if code.symbol_bits > most:
        raise ParameterError(
            f"a stripe may hold {MAX_STRIPE_BYTES >> 20} MiB, so symbol bits must be from 8 to "
            f"{most} for {code}, not {code.symbol_bits}"
        )


def default_symbol_bits(code: Code, length: int) -> int:
    """The largest symbol, up to 4 KiB, that pads the file by an eighth at the most."""
    size = 4096
    while size > 8 and (
        size * code.k * code.data_rows * 8 > length
        or size * code.columns * code.n > MAX_STRIPE_BYTES
    ):
        size //= 2
    return size * 8


@dataclass(frozen=True)
class ShardSet:
    """What the shards of one file share. ``digest`` is its SHA-256; raw shards have none."""

    code: Code
    length: int
    digest: bytes | None

    @property
    def symbol_bytes(self) -> int:
        return self.code.symbol_bits // 8

    @property
    def stripes(self) -> int:
        return -(-self.length * 8 // self.code.data_bits)

    @property
    def header_bytes(self) -> int:
        return HEADER_BYTES if self.digest else 0

    @property
    def block_bytes(self) -> int:
        return self.code.block_bits // 8

    @property
    def record_bytes(self) -> int:
        return self.block_bytes + (CHECKSUM_BYTES * self.code.stored_rows if self.digest else 0)

    @property
    def shard_bytes(self) -> int:
        return self.offset(self.stripes) + self.header_bytes

    def offset(self, stripe: int, row: int = 0) -> int:
        return self.header_bytes + stripe * self.record_bytes + row * self.symbol_bytes

    def chunks(self) -> Iterator[range]:
        """Runs of stripes that are small enough to hold in memory."""
        code = self.code
        fitting = min(
            _CHUNK_BYTES * 8 // code.array_bits, _CHUNK_SYMBOLS // (code.columns * code.n)
        )
        step = max(fitting, 1)
        for start in range(0, self.stripes, step):
            yield range(start, min(start + step, self.stripes))

    def header(self, column: int) -> bytes:
        if not self.digest:
            return b""
        code = self.code
        shape = (code.k, code.r, code.p, code.tau, code.layout.number)
        fields = _FIELDS.pack(
            MAGIC, FORMAT_VERSION, *shape, column, self.symbol_bytes, self.length, self.digest
        )
        return fields + zlib.crc32(fields).to_bytes(CHECKSUM_BYTES, "little")

    @cached_property
    def _salts(self) -> list[int]:
        digests = (hashlib.sha256(self.header(j)).digest() for j in range(self.code.columns))
        return [int.from_bytes(digest[:4], "little") for digest in digests]

    def checksums(self, column: int, first_stripe: int, blocks: Symbols) -> Symbols:
        """One per symbol of ``blocks``, shape (stripes, rows, bytes).

        Each CRC starts from the symbol's place, so a good symbol in the wrong place fails too.
        """
        start = self._salts[column] + first_stripe * self.code.stored_rows
        symbols = (symbol for block in blocks for symbol in block)
        sums = (
            zlib.crc32(symbol, place & 0xFFFFFFFF) for place, symbol in enumerate(symbols, start)
        )
        return np.fromiter(sums, "<u4").reshape(blocks.shape[:2])

    def records(self, column: int, first_stripe: int, blocks: Symbols) -> bytes:
        blocks = np.ascontiguousarray(blocks)
        if not self.digest:
            return blocks.tobytes()
        sums = self.checksums(column, first_stripe, blocks).view(np.uint8)
        return np.hstack([blocks.reshape(len(blocks), -1), sums]).tobytes()


def parse_header(raw: bytes) -> tuple[ShardSet, int]:
    """The set and the column that a header names."""
    if not raw.startswith(MAGIC):
        raise HeaderError("not a shard, or its header is destroyed")
    if len(raw) < HEADER_BYTES:
        raise HeaderError("truncated inside its header")
    _, version, k, r, p, tau, layout, column, symbol, length, digest = _FIELDS.unpack_from(raw)
    if version != FORMAT_VERSION:
        raise HeaderError(
            f"format version {version}, and this release reads version {FORMAT_VERSION}"
        )
    if zlib.crc32(raw[: _FIELDS.size]) != int.from_bytes(raw[_FIELDS.size :], "little"):
        raise HeaderError("corrupt header")
    try:
        code = Code(
            k, r, p=p, tau=tau, symbol_bits=symbol * 8, layout=ColumnLayout.numbered(layout)
        )
        check_file_code(code)
    except ParameterError as error:
        raise HeaderError(f"impossible parameters in its header ({error})") from None
    if column >= code.columns:
        raise HeaderError(f"its header names column {column} of {code.columns}")
    return ShardSet(code, length, digest), column
