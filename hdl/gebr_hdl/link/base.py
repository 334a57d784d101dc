"""What the two ends of a link share."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import data

from ..common.block_core import BlockCore
from ..common.event_counter import COUNTER_BITS, EventCounter
from ..component import Fields
from .parts.width_converters import Downsizer, Upsizer

# Blocks, by their names in the core.
Parts = dict[str, Any]


def packet_fields(width: int, what: str) -> dict[str, tuple[int, str]]:
    return {
        "data": (width, f"{what}, lowest byte first"),
        "keep": (width // 8, "all ones, but for the top bytes of the last beat"),
        "last": (1, f"ends {what}"),
    }


def counter_fields(**meanings: str) -> Fields:
    return {f"count_{name}": (COUNTER_BITS, meaning) for name, meaning in meanings.items()}


def downsizing(layout: data.StructLayout, width: int) -> dict[str, Any]:
    """The block that brings a stream down to ``width`` bits, if it needs one."""
    return {"downsizer": Downsizer(layout, width)} if layout["data"].width > width else {}


def upsizing(narrow: int, width: int) -> dict[str, Any]:
    return {"upsizer": Upsizer(narrow, width)} if width > narrow else {}


class LinkCore(BlockCore):
    """Blocks joined by streams, and by the plain wires of ``_wire_up``."""

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        """Returns what each counter gains in a clock."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        for name, amount in self._wire_up(m).items():
            m.submodules[f"{name}_counter"] = counter = EventCounter(len(amount))
            m.d.comb += [
                counter.amount.eq(amount),
                getattr(self, f"count_{name}").eq(counter.value),
            ]
        return m
