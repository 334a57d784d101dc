"""The report that a gateway sends when it is asked over UDP. See docs/gateway-core.md."""

import struct
from typing import NamedTuple

from ..errors import GebrError

STATUS_MAGIC = b"GEBR"
STATUS_VERSION = 1
# In the order of the report.
GATEWAY_COUNTERS = {
    "sent": "packets sent",
    "unsent": "packets that were marked bad, too long, empty or had null bytes inside",
    "received": "good link frames",
    "rebuilt": "data frames rebuilt",
    "lost": "packets given up",
    "repeated": "good link frames that came twice, or too late",
    "refused": "datagrams from the peer that were no frames of this link",
    "lost_frames": "data frames given up",
    "dropped": "packets from the peer that were empty or too long",
    "skipped": "groups that were not repaired, for want of time",
    "damaged": "Ethernet frames that the MAC marked, or that were cut short",
    "bad_checksums": "frames with a wrong IP, UDP or ICMP checksum",
    "fragments": "IP fragments",
    "strangers": "datagrams to the link's port that were not from the peer",
    "ignored": "all other frames that were not for the gateway",
    "overflows": "good frames that found no room",
}
USER_WORDS = 4
_REPORT = struct.Struct(f"!4sBBBB{len(GATEWAY_COUNTERS) + USER_WORDS}I")
# A request is any datagram as long as the report, so that no answer is larger than its question.
STATUS_BYTES = _REPORT.size


class Status(NamedTuple):
    """``r`` is the parity that it sends now. ``user`` is the words of its port ``status_user``."""

    is_resolved: bool
    hears_peer: bool
    k: int
    r: int
    counters: dict[str, int]
    user: tuple[int, ...]


def read_status(report: bytes) -> Status:
    if len(report) != STATUS_BYTES or report[:5] != STATUS_MAGIC + bytes([STATUS_VERSION]):
        raise GebrError("the answer is no status report of a gebr gateway")
    _, _, flags, k, r, *words = _REPORT.unpack(report)
    counters = dict(zip(GATEWAY_COUNTERS, words, strict=False))
    return Status(bool(flags & 1), bool(flags & 2), k, r, counters, tuple(words[-USER_WORDS:]))
