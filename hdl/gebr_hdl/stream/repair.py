from amaranth.lib import wiring

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, chain, shape_of
from .block_buffer import FLAG_BITS, BlockBuffer
from .front.block_intake import BlockIntake
from .patcher import RowEraser, RowPatcher


class StreamRepair(StreamCore):
    """Mends lost rows of a block from its local parity.

    Ports:
        i: a block, with the mask of its erased rows in ``user``.
        o: the mended block, ``timing.latency`` clocks later. One that cannot be mended, or is badly
            framed, comes out as zeros with ``user`` set.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("repair", code, arch="stream", data_width=data_width)
        shape, fields = shape_of(core), block_fields(core, None)
        mask = (code.n, "bit u: row u is erased; steady through the block")
        flags = (FLAG_BITS, f"bit 0: unrecoverable; {BAD_FRAMING}")
        blocks_in = fields | {"user": mask}
        intake = BlockIntake(code, shape, blocks_in, rows=code.n, extra=code.tau, slopes=1)
        eraser = RowEraser(code, intake.layout)
        blocks: dict[str, wiring.Component] = {
            "intake": intake,
            "eraser": eraser,
            "patcher": RowPatcher(code, eraser.layout, shape),
            "buffer": BlockBuffer(shape, code.n),
        }
        beats, clocks = code.n * shape.beats, (code.n + code.tau) * shape.beats
        latency = clocks - 1 + sum(block.latency for block in blocks.values())
        super().__init__(
            Timing(latency, clocks, beats, beats),
            blocks,
            chain("core.i", *blocks, "core.o"),
            i=blocks_in,
            o=fields | {"user": flags},
        )
