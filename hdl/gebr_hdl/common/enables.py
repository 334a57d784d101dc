"""The clock enables of a pipeline that advances or waits as one."""

from functools import cached_property
from typing import Any

from amaranth.hdl import Const, Module, Signal, Value

from ..network.graph import Xor
from .luts import drive_luts

_LOADS_PER_COPY = 256


class Enables:
    """Each is one LUT from the output's handshake: in a chain they would be the slowest path."""

    def __init__(
        self, m: Module, platform: Any, offered: Value, is_full: Value, leaves: Value
    ) -> None:
        self._m, self._platform, self._offered = m, platform, offered
        self._has_room = [is_full, Const(1), leaves]
        self._copies: list[Signal] = []
        self._loads = 0

    def _lut(self, name: str, *condition: Value) -> Signal:
        enable, inputs = Signal(name=name), [*condition, *self._has_room]
        drive_luts(self._m, self._platform, Xor((len(inputs),)), inputs, enable)
        return enable

    def advance(self, loads: int) -> Value:
        """For ``loads`` more flip-flops. Those asked for in a row share a copy, which lies near."""
        if not self._copies or self._loads + loads > _LOADS_PER_COPY:
            self._copies.append(self._lut(f"advance{len(self._copies)}"))
            self._loads = 0
        self._loads += loads
        return self._copies[-1]

    @cached_property
    def accepts(self) -> Signal:
        """For the first registers. It keeps an X on an idle bus out."""
        return self._lut("accepts", self._offered)

    def advances_with(self, condition: Value, name: str) -> Signal:
        return self._lut(name, condition)


class NoEnables:
    """Those of a pipeline that never waits."""

    accepts = Const(1)

    def advance(self, loads: int) -> Value:
        return Const(1)

    def advances_with(self, condition: Value, name: str) -> Value:
        return condition
