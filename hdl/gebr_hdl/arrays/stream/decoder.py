from amaranth.lib import data, wiring

from gebr_ref import Code

from ...common.block_core import BlockCore, chain
from ...common.round_robin import RoundRobinDemux, RoundRobinMux
from ...common.run_time_code import code_settings
from ...common.stages import OutputRegister
from ...component import Link, layout_of
from ...core import Core
from .base import BAD_FRAMING, DecoderParts, block_fields, symbol_format
from .compact.plan import CompactPlan
from .decoder_plan import choose_plan
from .engine import STATUS_LAYOUT
from .front.stripe_framer import Framing


def _joined(
    parts: DecoderParts, blocks_out: data.StructLayout
) -> tuple[dict[str, wiring.Component], list[Link]]:
    """All of a decoder's blocks, and the links between them."""
    engines = {f"engine{way}": engine for way, engine in enumerate(parts.engines)}
    blocks, links, ways = dict(parts.front), list(parts.links), len(engines)
    if ways == 1:
        links += chain(parts.beats, "engine0", "core.o")
        links += [Link(parts.jobs, "engine0.job"), Link("engine0.status", "core.status")]
        return blocks | engines, links

    engine = parts.engines[0]
    job_layout = engine.job.payload.shape()
    blocks |= {
        "beat_demux": RoundRobinDemux(engine.i.payload.shape(), ways),
        "job_demux": RoundRobinDemux(job_layout, ways),
        **engines,
        "block_mux": RoundRobinMux(engine.layout, blocks_out, ways),
        "status_mux": RoundRobinMux(STATUS_LAYOUT, STATUS_LAYOUT, ways),
    }
    links += chain(parts.beats, "beat_demux") + chain(parts.jobs, "job_demux")
    for way, name in enumerate(engines):
        holders = [f"job{way}"] if parts.holds_jobs else []
        blocks |= {holder: OutputRegister(job_layout) for holder in holders}
        links += chain(f"beat_demux.o{way}", name, f"block_mux.i{way}")
        links += chain(f"job_demux.o{way}", *holders, f"{name}.job")
        links.append(Link(f"{name}.status", f"status_mux.i{way}"))
    return blocks, links + chain("block_mux", "core.o") + chain("status_mux", "core.status")


class StreamDecoder(BlockCore):
    """Rebuilds the erased blocks of each stripe from the surviving ones.

    Ports:
        i: surviving blocks, in any order. ``user`` is the erasure mask, or with ``late_mask`` marks
            the stripe's last block.
        o: the erased blocks in column order, or with ``data_only`` those that hold data.
        status: one byte a stripe.
        cfg_k, cfg_r: with ``run_time_code``, the code of the stripe that opens.

    Engines take the stripes in turn, so that no stripe waits for a solve; ``engines`` is the most
    to use. A ``compact`` decoder has one, of the smallest sort. ``timing.by_erasures`` has the rate
    and latency.
    """

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        check: bool = False,
        ram_latency: int | None = None,  # no effect; released programs may pass it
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
        fields = {**blocks_in, **settings}
        plan = choose_plan(core, symbol, fields, framing)
        self.lanes, self.has_compact_engines = plan.lanes, isinstance(plan, CompactPlan)
        blocks, links = _joined(plan.parts(), layout_of(blocks_out))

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
