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

from . import passes
from .field import Field
from .in_place_datapaths import InOrder, MaskFirst, MaskLast
from .stream_decoding import MultiplyAccumulator
from .stream_encoding import LfsrParity
from .weigher import Weigher


def _block_beats(core: Core) -> int:
    """The same user data in a block as gebr has."""
    return shape_of(core).beats * core.code.data_rows


class Encoder(StreamCore):
    """The classical encoder: a shift register with constant multipliers."""

    def __init__(self, field: Field, core: Core) -> None:
        code, width, beats = core.code, shape_of(core).width, _block_beats(core)
        # With a row for each beat, the RAMs are no deeper than the block.
        shape, blocks_out = Shape(width, 1), block_fields(core, "dest")
        intake = ByteIntake(
            code, shape, {}, rows=beats, data_rows=range(beats), last_stored_row=beats - 1
        )
        parity = LfsrParity(field, code, intake.layout, beats)
        blocks: dict[str, Any] = {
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
    """The ports are those of gebr's ``core``, and so are ``compact`` and ``late_mask``.

    In the form ``in_order`` the blocks must come in column order. In the form ``free``, ``user``
    brings each block's coefficients above the mask. The rate in ``timing`` is only a bound.
    """

    def __init__(self, field: Field, form: str, core: Core) -> None:
        code, beats = core.code, _block_beats(core)
        shape, blocks_out = Shape(shape_of(core).width, beats), block_fields(core, "dest")
        framing = Framing.FLAG if core.late_mask else Framing.MASK
        fields = block_fields(core, "id") | {"user": (1 if core.late_mask else code.columns, "")}
        ports, blocks = dict(fields), {}
        if form == "free":
            fields["coefficients"] = (field.bits * (code.r - 1), "")
            ports["user"] = (code.columns + field.bits * (code.r - 1), "")
            blocks["splitter"] = Splitter(layout_of(fields))
        blocks["intake"] = intake = BlockIntake(code, shape, fields, rows=1, extra=0, slopes=1)
        blocks["bounds"] = bounds = StripeBounds(code, intake.layout, framing, beats)
        blocks["roll_call"] = roll_call = RollCall(code, bounds.layout, framing)
        beat = bounds.layout
        if form == "whole" and not core.late_mask:
            blocks["weigher"] = weigher = Weigher(field, code, beat)
            beat = weigher.layout
        sizes = (field, code, shape, beat, layout_of(blocks_out))
        if form == "in_order":
            blocks["engine"] = InOrder(*sizes, passes.with_one_multiplier(code.r))
        elif core.late_mask:
            blocks["engine"] = MaskLast(*sizes, passes.with_a_multiplier_a_slot(code.r))
        elif core.compact:
            blocks["engine"] = MaskFirst(*sizes, passes.sending(code.r))
        else:
            blocks["engine"] = MultiplyAccumulator(*sizes)
        links = chain("core.i", *blocks, "core.o")
        links += chain("roll_call.verdict", "locator", "engine.job")
        blocks["locator"] = Locator(Program(code, False, True), roll_call.verdict_layout, False)
        super().__init__(
            Timing(code.k * beats, code.k * beats, code.k * beats, code.r * beats),
            blocks,
            [*links, Link("engine.status", "core.status")],
            i=ports,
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
