from amaranth.lib import wiring

from gebr_ref import Code

from ...common.block_core import BlockCore, chain
from ...component import Timing
from ...core import Core
from .base import BAD_FRAMING, block_fields, symbol_format
from .block_buffer import FLAG_BITS, BlockBuffer
from .front.block_input import BlockInput
from .patcher import RowEraser, RowPatcher


class StreamRepair(BlockCore):
    """Repairs lost rows of a block from its local parity.

    Ports:
        i: a block, with the mask of its erased rows in ``user``.
        o: the repaired block, ``timing.latency`` clocks later. One that cannot be repaired, or is
            badly framed, comes out as zeros with ``user`` set.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("repair", code, arch="stream", data_width=data_width)
        symbol, fields = symbol_format(core), block_fields(core, None)
        mask = (code.n, "bit u: row u is erased; steady through the block")
        flags = (FLAG_BITS, f"bit 0: unrecoverable; {BAD_FRAMING}")
        blocks_in = fields | {"user": mask}
        input_stage = BlockInput(code, symbol, blocks_in, rows=code.n, extra=code.tau, slopes=1)
        eraser = RowEraser(code, input_stage.layout)
        blocks: dict[str, wiring.Component] = {
            "input_stage": input_stage,
            "eraser": eraser,
            "patcher": RowPatcher(code, eraser.layout, symbol),
            "buffer": BlockBuffer(symbol, code.n),
        }
        beats, clocks = code.n * symbol.beats, (code.n + code.tau) * symbol.beats
        latency = clocks - 1 + sum(block.latency for block in blocks.values())
        super().__init__(
            Timing(latency, clocks, beats, beats),
            blocks,
            chain("core.i", *blocks, "core.o"),
            i=blocks_in,
            o=fields | {"user": flags},
        )
