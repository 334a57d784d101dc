"""The input blocks of a core that takes stripes of blocks."""

from typing import NamedTuple

from amaranth.lib import data, wiring

from gebr_ref import Code

from ....common.symbol_format import SymbolFormat
from ....component import Fields
from .block_input import BlockInput
from .erasure_tracker import ErasureTracker
from .local_parity import LocalParity
from .stripe_framer import Framing, StripeFramer


class FrontEnd(NamedTuple):
    """``blocks`` form a chain that ends in ``erasure_tracker``. ``latency`` is from end to end."""

    blocks: dict[str, wiring.Component]
    beat_layout: data.StructLayout
    verdict_layout: data.StructLayout
    latency: int
    block_clocks: int
    first_block_clocks: int

    def stripe_clocks(self, blocks: int) -> int:
        """How long a stripe of so many blocks takes to pass."""
        return self.first_block_clocks + (blocks - 1) * self.block_clocks


def stripe_front(
    code: Code, symbol: SymbolFormat, fields: Fields, framing: Framing, checks: bool
) -> FrontEnd:
    """Whole columns come out, in any layout. With ``checks``, stored local parity is tested."""
    rows, block_clocks = code.stored_rows, code.n * symbol.beats
    input_stage = BlockInput(code, symbol, fields, rows=rows, extra=code.n - rows, slopes=code.r)
    blocks, layout, latency = {"input_stage": input_stage}, input_stage.layout, input_stage.latency
    if code.layout.omits_local_parity or (code.layout.stores_local_parity and checks):
        local = LocalParity(layout, symbol, code.tau, tests=code.layout.stores_local_parity)
        blocks["local_parity"], layout, latency = local, local.layout, latency + local.latency
    blocks["framer"] = framer = StripeFramer(code, layout, framing, block_clocks)
    blocks["erasure_tracker"] = erasure_tracker = ErasureTracker(code, framer.layout, framing)
    return FrontEnd(
        blocks,
        framer.layout,
        erasure_tracker.verdict_layout,
        latency,
        block_clocks,
        framer.first_block_clocks,
    )
