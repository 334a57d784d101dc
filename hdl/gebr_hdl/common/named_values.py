"""Amaranth's enum of ints, whose names reach the Verilog. A type checker sees Python's."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from enum import IntEnum

    class NamedValues(IntEnum):  # type: ignore[misc]
        def __init_subclass__(cls, shape: int) -> None: ...

else:
    from amaranth.lib.enum import IntEnum as NamedValues

__all__ = ["NamedValues"]
