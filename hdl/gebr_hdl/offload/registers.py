"""The registers of an offload."""

from ..axi.register_map import (
    FieldAccess,
    Register,
    RegisterField,
    RegisterMap,
    packed,
    single,
    wide,
)
from .shape import ADDRESS_BITS, RING_ALIGNMENT, OffloadShape

COUNT_BITS = 16
# "GO", and the version of this map and of the descriptors.
_IDENTITY = 0x474F_0001
EVENTS = {
    "completed": "a job has ended",
    "failed": "a job has ended with a status other than DONE",
    "lost_result": "the memory has refused to write a job's result",
}


def constants(shape: OffloadShape) -> list[Register]:
    """By these a driver knows that it is the core's own."""
    code, read = shape.code, FieldAccess.READ

    def constant(name: str, text: str, value: int, width: int = 16, lsb: int = 0) -> RegisterField:
        return RegisterField(name, read, text, width=width, reset=value, lsb=lsb)

    return [
        packed(
            "id", 0x00, constant("id", "names the core, and the version of this map", _IDENTITY, 32)
        ),
        packed(
            "code",
            0x04,
            constant("k", "the most data columns", code.k),
            constant("r", "the most parity columns", code.r),
        ),
        packed(
            "array",
            0x08,
            constant("p", "the prime", code.p),
            constant(
                "br", "1 for layout br, and 0 for punctured", int(code.layout.has_zero_row), 1
            ),
            constant("beat_bytes", "the alignment of a buffer", shape.data_width // 8, 8, 24),
        ),
        packed("block", 0x0C, constant("block", "the bytes of a block", shape.block_bytes, 32)),
    ]


def register_map(shape: OffloadShape) -> RegisterMap:
    read, write = FieldAccess.READ, FieldAccess.WRITE
    ring = range(RING_ALIGNMENT.bit_length() - 1, ADDRESS_BITS)
    texts = {
        "enable": "it takes jobs. Clearing it lets the present one end",
        "ring_mask": "the number of descriptors, a power of two, less one",
        "submitted": "jobs given so far. Job n is in descriptor n & RING_MASK",
        "completed": "jobs ended so far, whose results are in memory",
    }
    registers = [
        *constants(shape),
        packed("control", 0x10, RegisterField("enable", write, texts["enable"])),
        packed("status", 0x14, RegisterField("busy", read, "a job is under way")),
        packed(
            "events", 0x18, *(RegisterField(n, FieldAccess.EVENT, t) for n, t in EVENTS.items())
        ),
        packed(
            "irq_enable", 0x1C, *(RegisterField(n, write, "this event raises irq") for n in EVENTS)
        ),
        *wide("ring", 0x20, write, "the first descriptor's address", ring),
        single("ring_mask", 0x28, write, texts["ring_mask"], width=COUNT_BITS - 1),
        single("submitted", 0x2C, write, texts["submitted"], width=COUNT_BITS),
        single("completed", 0x30, read, texts["completed"], width=COUNT_BITS),
    ]
    return RegisterMap(tuple(registers))
