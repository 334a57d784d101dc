"""The whole front of a core that takes stripes of blocks."""

from typing import NamedTuple

from amaranth.lib import data, wiring

from gebr_ref import Code

from ...component import Fields
from ..parts.shape import Shape
from .block_intake import BlockIntake
from .local_parity import LocalParity
from .roll_call import RollCall
from .stripe_bounds import Framing, StripeBounds


class Front(NamedTuple):
    """``blocks`` form a chain, which ends in ``roll_call``. ``latency`` is from end to end."""

    blocks: dict[str, wiring.Component]
    beat_layout: data.StructLayout
    verdict_layout: data.StructLayout
    latency: int
    block_clocks: int
    first_block_clocks: int

    def stripe_clocks(self, blocks: int) -> int:
        """How long a stripe of so many blocks takes to pass."""
        return self.first_block_clocks + (blocks - 1) * self.block_clocks


def stripe_front(code: Code, shape: Shape, fields: Fields, framing: Framing, checks: bool) -> Front:
    """Whole columns come out, in any layout. With ``checks``, stored local parity is tested."""
    rows, block_clocks = code.stored_rows, code.n * shape.beats
    intake = BlockIntake(code, shape, fields, rows=rows, extra=code.n - rows, slopes=code.r)
    blocks, layout, latency = {"intake": intake}, intake.layout, intake.latency
    if code.layout.omits_local_parity or (code.layout.stores_local_parity and checks):
        local = LocalParity(layout, shape, code.tau, tests=code.layout.stores_local_parity)
        blocks["local_parity"], layout, latency = local, local.layout, latency + local.latency
    blocks["bounds"] = bounds = StripeBounds(code, layout, framing, block_clocks)
    blocks["roll_call"] = roll_call = RollCall(code, bounds.layout, framing)
    return Front(
        blocks,
        bounds.layout,
        roll_call.verdict_layout,
        latency,
        block_clocks,
        bounds.first_block_clocks,
    )
