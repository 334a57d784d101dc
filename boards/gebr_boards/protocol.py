"""What the host and the board agree on. docs/boards.md describes it."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from gebr_ref import Code, GebrError
from gebr_ref.layout import ColumnLayout

PROTOCOL_VERSION = 1
DEFAULT_BAUD = 115_200
CRC_BYTES = 4
COUNTER_BYTES = {"stripes": 6, "errors": 4, "cycles": 6, "signature_ok": 1}
# SLIP, RFC 1055.
END, ESC, ESC_END, ESC_ESC = 0xC0, 0xDB, 0xDC, 0xDD
# A name goes on the wire as its place here, so these only ever grow at the end.
_ARCHITECTURES = ("parallel", "stream")
_IDENTITY = struct.Struct("<4sB4H2BHI16s")


class Command(IntEnum):
    IDENTIFY = 1
    ENCODE = 2
    DECODE = 3
    COUNTERS = 4


class Result(IntEnum):
    DONE = 0
    BAD_CRC = 1
    BAD_REQUEST = 2


def mask_bytes(code: Code) -> int:
    return -(-code.columns // 8)


@dataclass(frozen=True)
class Identity:
    """What a board says that it holds."""

    code: Code
    arch: str
    clock_hz: int
    version: str

    def pack(self) -> bytes:
        code = self.code
        shape = (code.k, code.r, code.p, code.tau, code.layout.number)
        build = (_ARCHITECTURES.index(self.arch), code.symbol_bits // 8, self.clock_hz)
        return _IDENTITY.pack(b"GEBR", PROTOCOL_VERSION, *shape, *build, self.version.encode())

    @classmethod
    def unpack(cls, raw: bytes) -> "Identity":
        if len(raw) != _IDENTITY.size or raw[:5] != b"GEBR" + bytes([PROTOCOL_VERSION]):
            raise GebrError("the board speaks another version of the protocol; build it again")
        k, r, p, tau, layout, arch, symbol, clock, version = _IDENTITY.unpack(raw)[2:]
        code = Code(
            k, r, p=p, tau=tau, symbol_bits=8 * symbol, layout=ColumnLayout.numbered(layout)
        )
        return cls(
            code, _ARCHITECTURES[arch], clock, version.rstrip(b"\0").decode(errors="replace")
        )


def frame(body: bytes) -> bytes:
    """The first END cuts off whatever noise or half a frame came before."""
    raw = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    raw = raw.replace(bytes([ESC]), bytes([ESC, ESC_ESC])).replace(
        bytes([END]), bytes([ESC, ESC_END])
    )
    return bytes([END, *raw, END])


def unframe(escaped: bytes) -> bytes | None:
    """The body of what lay between two ENDs, or ``None`` if its CRC is bad."""
    raw = escaped.replace(bytes([ESC, ESC_END]), bytes([END])).replace(
        bytes([ESC, ESC_ESC]), bytes([ESC])
    )
    body, crc = raw[:-CRC_BYTES], raw[-CRC_BYTES:]
    return body if len(body) >= 2 and zlib.crc32(body) == int.from_bytes(crc, "little") else None
