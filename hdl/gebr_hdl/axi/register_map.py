"""A core's registers, as data. Its hardware, C header, datasheet, IP-XACT and SystemRDL follow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

from .signals import REGISTER_BITS, AxiBus

REGISTER_BYTES = REGISTER_BITS // 8
_ADDRESS_BITS = 8


class FieldAccess(Enum):
    """What software may do, in the datasheet's words."""

    READ = "read"
    WRITE = "read, write"
    # The hardware sets it to zero once it has acted.
    REQUEST = "read, write; clears itself"
    EVENT = "read; write 1 to clear"
    COMMAND = "write 1"


@dataclass(frozen=True)
class RegisterField:
    name: str
    access: FieldAccess
    description: str
    width: int = 1
    reset: int = 0
    lsb: int = 0

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.lsb

    @property
    def msb(self) -> int:
        return self.lsb + self.width - 1


@dataclass(frozen=True)
class Register:
    """With a ``count`` it is an array, of one field that is only read."""

    name: str
    offset: int
    fields: tuple[RegisterField, ...]
    count: int = 0

    @property
    def reset(self) -> int:
        return sum(field.reset << field.lsb for field in self.fields)

    @property
    def offsets(self) -> range:
        return range(self.offset, self.offset + REGISTER_BYTES * (self.count or 1), REGISTER_BYTES)

    def port_of(self, field: RegisterField) -> str:
        """The field's name in the hardware and in C. A lone field has its register's."""
        return self.name if field.name == self.name else f"{self.name}_{field.name}"

    def field(self, name: str) -> RegisterField:
        return next(field for field in self.fields if field.name == name)


def packed(name: str, offset: int, *fields: RegisterField) -> Register:
    """Each field goes above the one before, unless it names a higher bit."""
    placed: list[RegisterField] = []
    for field in fields:
        placed.append(replace(field, lsb=max(field.lsb, placed[-1].msb + 1 if placed else 0)))
    return Register(name, offset, tuple(placed))


def single(name: str, offset: int, access: FieldAccess, description: str, **more: int) -> Register:
    """A register of one field."""
    count = more.pop("count", 0)
    return Register(name, offset, (RegisterField(name, access, description, **more),), count)


def wide(
    name: str, offset: int, access: FieldAccess, description: str, bits: range
) -> Iterator[Register]:
    """Those bits of a number of 64, in two registers. One that would be empty is left out."""
    yield single(
        name,
        offset,
        access,
        description,
        lsb=bits.start,
        width=min(bits.stop, REGISTER_BITS) - bits.start,
    )
    if (more := bits.stop - REGISTER_BITS) > 0:
        text = f"the bits of {name.upper()} from 32 up"
        yield single(f"{name}_high", offset + REGISTER_BYTES, access, text, width=more)


@dataclass(frozen=True)
class RegisterMap:
    registers: tuple[Register, ...]

    bus = AxiBus(
        is_manager=False,
        address_bits=_ADDRESS_BITS,
        about=(("awaddr", "a register's offset"), ("araddr", "a register's offset")),
    )

    def __getitem__(self, name: str) -> Register:
        return next(register for register in self.registers if register.name == name)

    def __contains__(self, name: str) -> bool:
        return any(register.name == name for register in self.registers)

    @property
    def fields(self) -> list[tuple[Register, RegisterField]]:
        return [(register, field) for register in self.registers for field in register.fields]
