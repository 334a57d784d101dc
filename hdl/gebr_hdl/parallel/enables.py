"""The clock enables of a pipeline that advances or waits as one."""

from functools import cached_property
from typing import Any

from amaranth.hdl import Const, Module, Signal, Value

from ..network.graph import Xor
from .luts import drive_luts


class Enables:
    """Each is one LUT from the output's handshake: in a chain they would be the slowest path."""

    def __init__(
        self, m: Module, platform: Any, offered: Value, is_full: Value, leaves: Value
    ) -> None:
        self._m, self._platform, self._offered = m, platform, offered
        self._has_room = [is_full, Const(1), leaves]

    def _lut(self, name: str, *condition: Value) -> Signal:
        enable, inputs = Signal(name=name), [*condition, *self._has_room]
        drive_luts(self._m, self._platform, Xor((len(inputs),)), inputs, enable)
        return enable

    @cached_property
    def advance(self) -> Signal:
        return self._lut("advance")

    @cached_property
    def accepts(self) -> Signal:
        """For the first registers. It keeps an X on an idle bus out."""
        return self._lut("accepts", self._offered)

    def accepts_with(self, condition: Value, name: str) -> Signal:
        return self._lut(name, self._offered & condition)
