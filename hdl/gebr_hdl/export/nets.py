"""Verilog's variables: each is a signal, or a field of one, with one driver."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import Signal

from ..amaranth_internals import format_of, named_values, parts_of


@dataclass(eq=False)
class Net:
    """Bits ``start`` and up of ``signal``.

    ``home`` is the scope that drives it, in ``domain``, which is empty for an instance's output.
    ``owner`` is the scope or the memory whose port it is. ``states`` names its values.
    """

    name: str
    width: int
    signal: Any = None
    start: int = 0
    home: Any = None
    domain: str = ""
    owner: Any = None
    states: Mapping[int, str] = field(default_factory=dict)

    @property
    def init(self) -> int:
        return self.signal.init >> self.start & (1 << self.width) - 1


def _states(signal: Signal, shown: Any) -> dict[int, str]:
    if (names := named_values(shown)) is not None:
        return {value: name.upper() for value, name in names.items()}
    states = {}
    # An FSM's state has a decoder, which gives NAME/number and knows no other number.
    for value in (
        range(1 << len(signal)) if signal.name.endswith("_state") and signal.decoder else ()
    ):
        try:
            states[value] = signal.decoder(value).partition("/")[0]
        except KeyError:
            break
    return states


def fields_of(signal: Signal, name: str) -> Iterator[Net]:
    """The signal's innermost fields, lowest first."""

    def walk(shown: Any, stem: str, start: int, width: int) -> Iterator[Net]:
        if (parts := parts_of(shown)) is None and width:
            yield Net(stem, width, signal, start, states=_states(signal, shown))
        for suffix, size, part in parts or ():
            yield from walk(part, stem + suffix, start, size)
            start += size

    return walk(format_of(signal), name, 0, len(signal))
