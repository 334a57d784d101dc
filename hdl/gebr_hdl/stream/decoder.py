from gebr_ref import Code

from ..component import Link, layout_of
from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, chain, shape_of
from .front.run_time_code import code_settings
from .front.stripe_bounds import Framing
from .front.stripes import stripe_front
from .parts.turns import Collector, Dealer
from .solver.engine import STATUS_LAYOUT, Engine
from .solver.layouts import job_layout
from .solver.locator import Locator
from .solver.pace import choose_build


class StreamDecoder(StreamCore):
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
        code, shape = core.code, shape_of(core)
        mask = (code.columns, "bit j: column j is erased; steady through the stripe")
        flag = (1, "read with tlast: this block is the stripe's last")
        blocks_in = block_fields(core, "id") | {"user": flag if late_mask else mask}
        blocks_out = block_fields(core, "dest")
        settings = code_settings(code) if run_time_code else {}
        framing = Framing.FLAG if late_mask else Framing.MASK
        front = stripe_front(code, shape, {**blocks_in, **settings}, framing, check)

        build = choose_build(core, shape, front)
        self.lanes = build.storage.lanes
        blocks = front.blocks | {"locator": Locator(build.program, front.verdict_layout, data_only)}
        links = [*chain("core.i", *front.blocks), Link("roll_call.verdict", "locator.i")]
        ways = build.engines
        solvers = {
            f"engine{way}": Engine(build.program, build.storage, front.beat_layout, ways > 1)
            for way in range(ways)
        }
        if ways == 1:
            blocks |= solvers
            links += chain("roll_call", "engine0", "core.o")
            links += [Link("locator.o", "engine0.job"), Link("engine0.status", "core.status")]
        else:
            blocks |= {
                "beat_dealer": Dealer(front.beat_layout, ways),
                "job_dealer": Dealer(job_layout(code), ways),
                **solvers,
                "block_collector": Collector(
                    solvers["engine0"].layout, layout_of(blocks_out), ways
                ),
                "status_collector": Collector(STATUS_LAYOUT, STATUS_LAYOUT, ways),
            }
            links += chain("roll_call", "beat_dealer") + chain("locator", "job_dealer")
            for way, engine in enumerate(solvers):
                links += chain(f"beat_dealer.o{way}", engine, f"block_collector.i{way}")
                links.append(Link(f"job_dealer.o{way}", f"{engine}.job"))
                links.append(Link(f"{engine}.status", f"status_collector.i{way}"))
            links += chain("block_collector", "core.o") + chain("status_collector", "core.status")

        inconsistent = "bit 1: survivors inconsistent; " if check else ""
        super().__init__(
            build.timing(),
            blocks,
            links,
            settings,
            i=blocks_in,
            o=blocks_out,
            status={"data": (8, f"bit 0: unrecoverable; {inconsistent}{BAD_FRAMING}")},
        )
