"""A job's descriptor, for the hardware, the bench, the driver and the datasheet alike."""

from ..common.named_values import NamedValues

# The header's little-endian words of 32 bits. Entries of 64 follow it.
HEADER = {
    "result": "zero. The core writes its status in bits 3:0, and its finished stripes above",
    "operation": "see below",
    "code": "k in bits 15:0 and r in bits 31:16, each from 1 up to the core's",
    "stripes": "how many blocks each buffer has",
}
WORD_BITS, WORD_BYTES, ENTRY_BYTES = 32, 4, 8
HEADER_BYTES = WORD_BYTES * len(HEADER)
STATUS_BITS, CODE_BITS = 4, 16
# The flags in the low bits of an entry, whose other bits are a buffer's address.
READS, WRITES = 1, 2
MOST_BUFFER_BYTES = 1 << 30


class Operation(NamedValues, shape=2):
    NONE = 0
    REBUILD = 1
    UPDATE = 2
    CHECK = 3


class JobStatus(NamedValues, shape=STATUS_BITS):
    PENDING = 0
    DONE = 1
    MISMATCH = 2
    BAD_DESCRIPTOR = 3
    TOO_MANY_ERASURES = 4
    READ_ERROR = 5
    WRITE_ERROR = 6
    RING_ERROR = 7


STATUS_TEXTS = {
    JobStatus.DONE: "every stripe is finished",
    JobStatus.MISMATCH: "a check has found that the next stripe's parity is wrong",
    JobStatus.BAD_DESCRIPTOR: "a word is out of range, or an entry is misaligned or has the wrong "
    "flags. Nothing was read or written",
    JobStatus.TOO_MANY_ERASURES: "fewer than k columns can be read, or for a check fewer than all. "
    "Nothing was read or written",
    JobStatus.READ_ERROR: "the memory refused a read of the next stripe, which was not written",
    JobStatus.WRITE_ERROR: "the memory refused a write, so the next stripe is written in part",
    JobStatus.RING_ERROR: "the memory refused to read the descriptor",
}
