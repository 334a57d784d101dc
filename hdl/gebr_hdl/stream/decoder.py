from gebr_ref import Code

from ..common.block_core import BlockCore, chain
from ..common.round_robin import RoundRobinDemux, RoundRobinMux
from ..common.run_time_code import code_settings
from ..component import Link, layout_of
from ..core import Core
from ..solver.erasure_locator import ErasureLocator
from ..solver.layouts import job_layout
from .base import BAD_FRAMING, block_fields, symbol_format
from .decoder_plan import choose_plan
from .engine import STATUS_LAYOUT, DecoderEngine
from .front.front_end import stripe_front
from .front.stripe_framer import Framing


class StreamDecoder(BlockCore):
    """Rebuilds the erased blocks of each stripe from the surviving ones.

    Ports:
        i: surviving blocks, in any order. ``user`` is the erasure mask, or with ``late_mask`` marks
            the stripe's last block.
        o: the erased blocks in column order, or with ``data_only`` those that hold data.
        status: one byte a stripe.
        cfg_k, cfg_r: with ``run_time_code``, the code of the stripe that opens.

    Engines take the stripes in turn, so that the input need not pause; ``engines`` is the most to
    use. A ``compact`` decoder has one, of the smallest sort. ``timing.by_erasures`` has the rate
    and latency.
    """

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        check: bool = False,
        ram_latency: int | None = None,  # no effect; see CoreOptions
        compact: bool = False,
        late_mask: bool = False,
        data_only: bool = False,
        run_time_code: bool = False,
        engines: int | None = None,
    ) -> None:
        core = Core(
            "decoder",
            code,
            arch="stream",
            data_width=data_width,
            check=check,
            compact=compact,
            late_mask=late_mask,
            data_only=data_only,
            run_time_code=run_time_code,
            engines=engines,
        )
        code, symbol = core.code, symbol_format(core)
        mask = (code.columns, "bit j: column j is erased; steady through the stripe")
        flag = (1, "read with tlast: this block is the stripe's last")
        blocks_in = block_fields(core, "id") | {"user": flag if late_mask else mask}
        blocks_out = block_fields(core, "dest")
        settings = code_settings(code) if run_time_code else {}
        framing = Framing.FLAG if late_mask else Framing.MASK
        front = stripe_front(code, symbol, {**blocks_in, **settings}, framing, check)

        plan = choose_plan(core, symbol, front)
        self.lanes = plan.storage.lanes
        blocks = front.blocks | {
            "locator": ErasureLocator(plan.program, front.verdict_layout, data_only)
        }
        links = [*chain("core.i", *front.blocks), Link("erasure_tracker.verdict", "locator.i")]
        ways = plan.engines
        solvers = {
            f"engine{way}": DecoderEngine(plan.program, plan.storage, front.beat_layout, ways > 1)
            for way in range(ways)
        }
        if ways == 1:
            blocks |= solvers
            links += chain("erasure_tracker", "engine0", "core.o")
            links += [Link("locator.o", "engine0.job"), Link("engine0.status", "core.status")]
        else:
            blocks |= {
                "beat_demux": RoundRobinDemux(front.beat_layout, ways),
                "job_demux": RoundRobinDemux(job_layout(code), ways),
                **solvers,
                "block_mux": RoundRobinMux(solvers["engine0"].layout, layout_of(blocks_out), ways),
                "status_mux": RoundRobinMux(STATUS_LAYOUT, STATUS_LAYOUT, ways),
            }
            links += chain("erasure_tracker", "beat_demux") + chain("locator", "job_demux")
            for way, engine in enumerate(solvers):
                links += chain(f"beat_demux.o{way}", engine, f"block_mux.i{way}")
                links.append(Link(f"job_demux.o{way}", f"{engine}.job"))
                links.append(Link(f"{engine}.status", f"status_mux.i{way}"))
            links += chain("block_mux", "core.o") + chain("status_mux", "core.status")

        inconsistent = "bit 1: survivors inconsistent; " if check else ""
        super().__init__(
            plan.timing(),
            blocks,
            links,
            settings,
            i=blocks_in,
            o=blocks_out,
            status={"data": (8, f"bit 0: unrecoverable; {inconsistent}{BAD_FRAMING}")},
        )
