"""The registers of a protected memory."""

from ..axi.register_map import (
    FieldAccess,
    Register,
    RegisterField,
    RegisterMap,
    packed,
    single,
    wide,
)
from .shape import MemoryShape

COUNT_BITS = 16
# "GM", and the version of this map.
_IDENTITY = 0x474D_0001
EVENTS = {
    "corrected": "a line was corrected",
    "uncorrectable": "a line was uncorrectable, or doubtful on a chip that is not known to be bad",
    "threshold": "a chip has become known to be bad",
    "controller_error": "the controller has answered with an error",
}
_INTERRUPTS = ("uncorrectable", "threshold", "controller_error")


def register_map(shape: MemoryShape) -> RegisterMap:
    read, write, chips = FieldAccess.READ, FieldAccess.WRITE, shape.bus.chips
    address = range(shape.line_shift, shape.user.address_bits)
    record = (
        RegisterField("valid", read, "there has been an error since reset or CLEAR"),
        RegisterField("uncorrectable", read, "the line was not passed as good"),
        RegisterField("doubtful", read, "one wrong bit in each of two chips could look the same"),
        RegisterField("by_user", read, "the user's read found it, and not the core's own"),
        RegisterField("chip", read, "the chip that was named, if any was", width=5, lsb=8),
    )
    enables = (
        RegisterField(name, write, "this event raises irq", reset=int(name in _INTERRUPTS))
        for name in EVENTS
    )
    commands = {
        "clear": "zero the counts, BAD_CHIPS, FIRST_ERROR and LAST_ERROR",
        "stop_init": "leave the rest uninitialised, as in a simulation; it reads as uncorrectable",
    }
    texts = {
        "scrub_interval": "clocks from one line that is scrubbed to the next; 0 stops that",
        "threshold": "a chip is known to be bad from this count on; 0 for never",
        "bad_chips": "bit c: chip c has reached THRESHOLD, so its doubtful lines are good",
        "retired": "bit c: chip c is ignored. With two, every line is uncorrectable",
        "inject": "bit c: flip chip c's first bit in the next line that the user writes",
        "uncorrectable_count": "lines that were not passed as good; it stops at its highest",
        "chip_count": "for each chip, lines corrected beyond doubt; it stops at its highest",
    }

    def own(name: str, offset: int, access: FieldAccess, **more: int) -> Register:
        return single(name, offset, access, texts[name], **more)

    registers = [
        single(
            "id",
            0x00,
            read,
            "names the core, and the version of this map",
            width=32,
            reset=_IDENTITY,
        ),
        packed(
            "control",
            0x04,
            *(RegisterField(n, FieldAccess.COMMAND, t) for n, t in commands.items()),
        ),
        packed("status", 0x08, RegisterField("ready", read, "the memory is initialised")),
        packed(
            "events", 0x0C, *(RegisterField(n, FieldAccess.EVENT, t) for n, t in EVENTS.items())
        ),
        packed("irq_enable", 0x10, *enables),
        own("scrub_interval", 0x14, write, width=24, reset=512),
        *wide("scrub_address", 0x18, read, "the next line to be scrubbed, or initialised", address),
        own("threshold", 0x20, write, width=COUNT_BITS, reset=256),
        own("bad_chips", 0x24, read, width=chips),
        own("retired", 0x28, write, width=chips),
        own("inject", 0x2C, FieldAccess.REQUEST, width=chips),
        *wide("first_address", 0x30, read, "the line of FIRST_ERROR", address),
        packed("first_error", 0x38, *record),
        own("uncorrectable_count", 0x3C, read, width=COUNT_BITS),
        *wide("last_address", 0x40, read, "the line of LAST_ERROR", address),
        packed("last_error", 0x48, *record),
        own("chip_count", 0x80, read, width=COUNT_BITS, count=chips),
    ]
    return RegisterMap(tuple(registers))
