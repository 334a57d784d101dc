from gebr_ref import Code

from ..component import Timing, layout_of
from ..core import Core
from .base import StreamCore, block_fields, chain, shape_of
from .divider import Divider, PivotRemover
from .front.byte_intake import ByteIntake, byte_fields
from .front.local_parity import LocalParity
from .front.run_time_code import code_settings
from .parts.stages import SkidBuffer


class StreamEncoder(StreamCore):
    """Plain bytes in; k + r blocks out, one beat every clock.

    Ports:
        i: bytes, with ``keep`` and ``last``.
        o: blocks in column order, ``timing.latency`` clocks later. Layouts without local parity
            pause for the rows that they leave out.
        cfg_k, cfg_r: with ``run_time_code``, the code of the stripe that opens.
    """

    def __init__(
        self, code: Code, *, data_width: int | None = None, run_time_code: bool = False
    ) -> None:
        core = Core(
            "encoder", code, arch="stream", data_width=data_width, run_time_code=run_time_code
        )
        code, shape, is_br = core.code, shape_of(core), code.layout.has_zero_row
        settings, blocks_out = (
            code_settings(code) if run_time_code else {},
            block_fields(core, "dest"),
        )
        # Blaum-Roth's zero row goes first, so that it can be added to the rows that follow.
        first = int(is_br)
        intake = ByteIntake(
            code,
            shape,
            settings,
            rows=code.n,
            data_rows=range(first, first + code.data_rows),
            last_stored_row=first + code.stored_rows - 1,
        )
        blocks = {"intake": intake}
        if not is_br:
            blocks["local_parity"] = LocalParity(intake.layout, shape, code.tau, tests=False)
        blocks["divider"] = Divider(code, intake.layout, shape)
        if is_br:
            blocks["pivot_remover"] = PivotRemover(intake.layout, shape)
        blocks["output_stage"] = SkidBuffer(layout_of(blocks_out))
        timing = Timing(
            latency=sum(block.latency for block in blocks.values()),
            clocks_per_stripe=code.columns * code.n * shape.beats,
            input_beats=code.k * code.data_rows * shape.beats,
            output_beats=code.columns * code.stored_rows * shape.beats,
        )
        links = chain("core.i", *blocks, "core.o")
        super().__init__(timing, blocks, links, settings, i=byte_fields(shape.width), o=blocks_out)
