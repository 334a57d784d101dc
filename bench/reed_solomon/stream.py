"""Stream cores made of gebr's own blocks, but for the arithmetic. A block is a code's data rows."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl import Core
from gebr_hdl.component import Link, Timing, layout_of
from gebr_hdl.stream.base import StreamCore, block_fields, chain, shape_of
from gebr_hdl.stream.front.block_intake import BlockIntake
from gebr_hdl.stream.front.byte_intake import ByteIntake, byte_fields
from gebr_hdl.stream.front.roll_call import RollCall
from gebr_hdl.stream.front.stripe_bounds import Framing, StripeBounds
from gebr_hdl.stream.parts.shape import Shape
from gebr_hdl.stream.parts.stages import SkidBuffer
from gebr_hdl.stream.solver.locator import Locator
from gebr_hdl.stream.solver.program import Program

from .stream_decoding import MultiplyAccumulator
from .stream_encoding import CauchyParity, LfsrParity


def _block_beats(core: Core) -> int:
    """The same user data in a block as gebr has."""
    return shape_of(core).beats * core.code.data_rows


class Encoder(StreamCore):
    """``cauchy`` has r run-time multiply-accumulators, and ``lfsr`` constant multipliers."""

    def __init__(self, form: str, core: Core) -> None:
        code, width, beats = core.code, shape_of(core).width, _block_beats(core)
        # With a row for each beat, the RAMs are no deeper than the block.
        shape, blocks_out = Shape(width, 1), block_fields(core, "dest")
        intake = ByteIntake(
            code, shape, {}, rows=beats, data_rows=range(beats), last_stored_row=beats - 1
        )
        parity = (LfsrParity if form == "lfsr" else CauchyParity)(code, intake.layout, beats)
        blocks = {
            "intake": intake,
            "parity": parity,
            "output_stage": SkidBuffer(layout_of(blocks_out)),
        }
        stripe, latency = code.columns * beats, sum(block.latency for block in blocks.values())
        timing, links = (
            Timing(latency, stripe, code.k * beats, stripe),
            chain("core.i", *blocks, "core.o"),
        )
        super().__init__(timing, blocks, links, i=byte_fields(width), o=blocks_out)


class Decoder(StreamCore):
    """Above the mask, ``user`` brings each block's coefficients for free, highest column first."""

    def __init__(self, form: str, core: Core) -> None:
        code, beats = core.code, _block_beats(core)
        shape, blocks_in = Shape(shape_of(core).width, beats), block_fields(core, "id")
        fields = blocks_in | {"user": (code.columns, ""), "coefficients": (8 * code.r, "")}
        intake = BlockIntake(code, shape, fields, rows=1, extra=0, slopes=1)
        bounds = StripeBounds(code, intake.layout, Framing.MASK, beats)
        roll_call = RollCall(code, bounds.layout, Framing.MASK)
        blocks_out = block_fields(core, "dest")
        blocks = {
            "splitter": Splitter(layout_of(fields)),
            "intake": intake,
            "bounds": bounds,
            "roll_call": roll_call,
            "products": MultiplyAccumulator(
                code, shape, bounds.layout, layout_of(blocks_out), sums_to_zero=form == "syndrome"
            ),
        }
        links = chain("core.i", *blocks, "core.o") + chain(
            "roll_call.verdict", "locator", "products.job"
        )
        blocks["locator"] = Locator(Program(code, False, True), roll_call.verdict_layout, False)
        super().__init__(
            Timing(
                code.k * beats + code.columns + 9, code.k * beats, code.k * beats, code.r * beats
            ),
            blocks,
            [*links, Link("products.status", "core.status")],
            i=blocks_in | {"user": (code.columns + 8 * code.r, "")},
            o=blocks_out,
            status={"data": (8, "")},
        )


class Splitter(wiring.Component):
    """Passes ``i`` to ``o`` with no latency, giving the top of ``user`` a field of its own."""

    def __init__(self, layout: data.StructLayout) -> None:
        joined = dict(layout.members)
        joined["user"] += joined.pop("coefficients")
        source = stream.Signature(data.StructLayout(joined))
        super().__init__({"i": In(source), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.d.comb += [o.valid.eq(i.valid), o.payload.eq(i.payload), i.ready.eq(o.ready)]
        return m
