from gebr_ref import Code

from ...common.block_core import BlockCore, chain
from ...common.run_time_code import code_settings
from ...component import Timing, layout_of
from ...core import Core
from .base import block_fields, symbol_format
from .divider import Divider
from .front.byte_input import ByteInput, byte_fields
from .front.local_parity import LocalParity


class StreamEncoder(BlockCore):
    """Plain bytes in; k + r blocks out, one beat every clock.

    Ports:
        i: bytes, with ``keep`` and ``last``.
        o: blocks in column order, ``timing.latency`` clocks later. Layouts without local parity
            pause for the rows that they leave out. With ``parity_only``, the last r of them.
        cfg_k, cfg_r: with ``run_time_code``, the code of the stripe that opens.
    """

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        run_time_code: bool = False,
        parity_only: bool = False,
    ) -> None:
        options = {"run_time_code": run_time_code, "parity_only": parity_only}
        core = Core("encoder", code, arch="stream", data_width=data_width, **options)
        code, symbol, is_br = core.code, symbol_format(core), code.layout.has_zero_row
        settings, blocks_out = (
            code_settings(code) if run_time_code else {},
            block_fields(core, "dest"),
        )
        # Blaum-Roth's zero row goes first, so that it can be added to the rows that follow.
        first = int(is_br)
        input_stage = ByteInput(
            code,
            symbol,
            settings,
            rows=code.n,
            data_rows=range(first, first + code.data_rows),
            last_stored_row=first + code.stored_rows - 1,
        )
        blocks = {"input_stage": input_stage}
        if not is_br:
            blocks["local_parity"] = LocalParity(input_stage.layout, symbol, code.tau, tests=False)
        blocks["divider"] = Divider(
            code, input_stage.layout, symbol, layout_of(blocks_out), parity_only
        )
        unsent = code.k * parity_only
        timing = Timing(
            latency=sum(block.latency for block in blocks.values())
            + unsent * code.n * symbol.beats,
            clocks_per_stripe=code.columns * code.n * symbol.beats,
            input_beats=code.k * code.data_rows * symbol.beats,
            output_beats=(code.columns - unsent) * code.stored_rows * symbol.beats,
        )
        links = chain("core.i", *blocks, "core.o")
        super().__init__(timing, blocks, links, settings, i=byte_fields(symbol.width), o=blocks_out)
