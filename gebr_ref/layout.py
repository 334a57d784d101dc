"""Which rows of a column are stored, and what stands for the others."""

from enum import StrEnum
from typing import Self

from .errors import ParameterError


class ColumnLayout(StrEnum):
    """A layout is equal to its name. Code asks for one of its rules, and never for its name.

    A column's last tau rows hold no data. Exactly one of three rules says what they are:
    ``stores_local_parity``; ``omits_local_parity``, so that a reader computes them again; or
    ``has_zero_row``, where the ring is taken modulo the all-ones column and tau must be 1.
    ``number`` stands for the layout in a shard's header and on the UART.
    """

    number: int
    stores_local_parity: bool
    omits_local_parity: bool
    has_zero_row: bool

    FULL = "full", 0, "stored"
    PUNCTURED = "punctured", 1, "omitted"
    BR = "br", 2, "zero"

    def __new__(cls, name: str, number: int = -1, last_rows: str = "") -> Self:
        layout = str.__new__(cls, name)
        layout._value_, layout.number = name, number
        layout.stores_local_parity, layout.omits_local_parity, layout.has_zero_row = {
            "stored": (True, False, False),
            "omitted": (False, True, False),
            "zero": (False, False, True),
        }[last_rows]
        return layout

    def __repr__(self) -> str:
        return repr(self.value)

    @classmethod
    def named(cls, name: object) -> "ColumnLayout":
        for layout in cls:
            if layout == name:
                return layout
        raise ParameterError(f"layout must be one of {', '.join(cls)}, not {name!r}")

    @classmethod
    def numbered(cls, number: int) -> "ColumnLayout":
        for layout in cls:
            if layout.number == number:
                return layout
        raise ParameterError(f"there is no layout number {number}")
