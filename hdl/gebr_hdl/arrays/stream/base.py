"""What the stream cores share."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any, NamedTuple

from amaranth.lib import wiring

from gebr_ref import Code

from ...common.symbol_format import SymbolFormat, index_bits
from ...component import Link, StripeTiming, Timing
from ...core import Core

BAD_FRAMING = "bit 2: bad framing"


class DecoderParts(NamedTuple):
    """A decoder's ``front``, with the ``links`` within it, and its ``engines``.

    ``beats`` and ``jobs`` name the front's two outputs. If an engine reads its job until the solve
    ends, the decoder ``holds_jobs`` for each, so that the front can go on to the next stripe.
    """

    front: dict[str, wiring.Component]
    links: list[Link]
    beats: str
    jobs: str
    engines: list[Any]
    holds_jobs: bool = False


class StripePlan(ABC):
    """What a decoder's plan states, whichever sort of engine it has."""

    code: Code
    engines: int
    data_only: bool

    @abstractmethod
    def stripe_timing(self, erasures: int) -> StripeTiming: ...

    def wanted(self, erasures: int) -> int:
        """The most blocks that a stripe can send."""
        return min(erasures, self.code.k) if self.data_only else erasures

    def timing(self) -> Timing:
        timings = tuple(map(self.stripe_timing, range(self.code.r + 1)))
        return Timing(**asdict(timings[-1]), by_erasures=timings, engines=self.engines)


def symbol_format(core: Core) -> SymbolFormat:
    width = core.options["data_width"]
    return SymbolFormat(width, core.code.symbol_bits // width)


def block_fields(core: Core, column_field: str | None) -> dict[str, tuple[int, str]]:
    fields = {
        "data": (symbol_format(core).width, "block, row 0 first"),
        "last": (1, "ends a block"),
    }
    if column_field:
        fields[column_field] = (index_bits(core.code.columns), "column")
    return fields
