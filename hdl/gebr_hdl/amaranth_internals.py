"""All that gebr takes from Amaranth's private classes, which may change in any release.

Its own Verilog loses most names, so gebr writes Verilog from the elaborated statements. That is why
pyproject.toml pins Amaranth below 0.6. This module's test says what each name must do.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Format, MemoryInstance, Signal, Value
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, SwitchValue

__all__ = [
    "Assign",
    "Concat",
    "Operator",
    "Part",
    "Slice",
    "SwitchValue",
    "format_of",
    "memory_of",
    "named_values",
    "parts_of",
]


class MemoryPort(NamedTuple):
    """``enable`` has any that an EnableInserter has added. Only a read may be ``transparent``."""

    address: Value
    data: Value
    enable: Value
    domain: str
    is_transparent: bool


class ElaboratedMemory(NamedTuple):
    depth: int
    contents: Sequence[int]
    attributes: Mapping[str, Any]
    writes: list[MemoryPort]
    reads: list[MemoryPort]


def memory_of(memory: MemoryInstance) -> ElaboratedMemory:
    writes, reads = (
        [
            MemoryPort(p._addr, p._data, p._en, p._domain, bool(getattr(p, "_transparent_for", ())))
            for p in ports
        ]
        for ports in (memory._write_ports, memory._read_ports)
    )
    return ElaboratedMemory(memory._data.depth, memory._data.init, memory._attrs, writes, reads)


def format_of(signal: Signal) -> Any:
    """How a signal is shown. That is all it keeps of the layout or the enum that it was made of."""
    return signal._format


def parts_of(shown: Any) -> list[tuple[str, int, Any]] | None:
    """Of a struct's or an array's format: each part's suffix, width and format, lowest first."""
    if isinstance(shown, Format.Struct):
        parts = [(f"_{key}", part) for key, part in shown._fields.items()]
    elif isinstance(shown, Format.Array):
        parts = [(str(at), part) for at, part in enumerate(shown._fields)]
    else:
        return None
    return [
        (suffix, len(part._chunks[0][0] if isinstance(part, Format) else part._value), part)
        for suffix, part in parts
    ]


def named_values(shown: Any) -> dict[int, str] | None:
    """Of an enum's format: each value's name, after that of the enum."""
    if not isinstance(shown, Format.Enum):
        return None
    stem = (shown._name or "").rpartition(".")[2]
    return {value: f"{stem}_{name}" for value, name in shown._variants.items()}
