"""Stream cores made of gebr's own blocks, but for the arithmetic. A block is a code's data rows."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl import Core
from gebr_hdl.common.block_core import BlockCore, chain
from gebr_hdl.common.stages import SkidBuffer
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.component import Link, Timing, layout_of
from gebr_hdl.solver.erasure_locator import ErasureLocator
from gebr_hdl.solver.program import Program
from gebr_hdl.stream.base import block_fields, symbol_format
from gebr_hdl.stream.front.block_input import BlockInput
from gebr_hdl.stream.front.byte_input import ByteInput, byte_fields
from gebr_hdl.stream.front.erasure_tracker import ErasureTracker
from gebr_hdl.stream.front.stripe_framer import Framing, StripeFramer

from . import passes
from .coefficient_inserter import CoefficientInserter
from .field import GaloisField
from .in_place_datapaths import InOrder, MaskFirst, MaskLast
from .stream_decoding import MultiplyAccumulator
from .stream_encoding import LfsrParity


def _block_beats(core: Core) -> int:
    """The same user data in a block as gebr has."""
    return symbol_format(core).beats * core.code.data_rows


class Encoder(BlockCore):
    """The classical encoder: a shift register with constant multipliers."""

    def __init__(self, field: GaloisField, core: Core) -> None:
        code, width, beats = core.code, symbol_format(core).width, _block_beats(core)
        # With a row for each beat, the RAMs are no deeper than the block.
        symbol, blocks_out = SymbolFormat(width, 1), block_fields(core, "dest")
        input_stage = ByteInput(
            code, symbol, {}, rows=beats, data_rows=range(beats), last_stored_row=beats - 1
        )
        parity = LfsrParity(field, code, input_stage.layout, beats)
        blocks: dict[str, Any] = {
            "input_stage": input_stage,
            "parity": parity,
            "output_stage": SkidBuffer(layout_of(blocks_out)),
        }
        stripe, latency = code.columns * beats, sum(block.latency for block in blocks.values())
        timing, links = (
            Timing(latency, stripe, code.k * beats, stripe),
            chain("core.i", *blocks, "core.o"),
        )
        super().__init__(timing, blocks, links, i=byte_fields(width), o=blocks_out)


class Decoder(BlockCore):
    """The ports are those of gebr's ``core``, and so are ``compact`` and ``late_mask``.

    In the form ``in_order`` the blocks must come in column order. In the form ``free``, ``user``
    brings each block's coefficients above the mask. The rate in ``timing`` is only a bound.
    """

    def __init__(self, field: GaloisField, form: str, core: Core) -> None:
        code, beats = core.code, _block_beats(core)
        symbol, blocks_out = (
            SymbolFormat(symbol_format(core).width, beats),
            block_fields(core, "dest"),
        )
        framing = Framing.FLAG if core.late_mask else Framing.MASK
        fields = block_fields(core, "id") | {"user": (1 if core.late_mask else code.columns, "")}
        ports, blocks = dict(fields), {}
        if form == "free":
            fields["coefficients"] = (field.bits * (code.r - 1), "")
            ports["user"] = (code.columns + field.bits * (code.r - 1), "")
            blocks["splitter"] = Splitter(layout_of(fields))
        blocks["input_stage"] = input_stage = BlockInput(
            code, symbol, fields, rows=1, extra=0, slopes=1
        )
        blocks["framer"] = framer = StripeFramer(code, input_stage.layout, framing, beats)
        blocks["erasure_tracker"] = erasure_tracker = ErasureTracker(code, framer.layout, framing)
        beat = framer.layout
        if form == "whole" and not core.late_mask:
            blocks["coefficient_inserter"] = coefficient_inserter = CoefficientInserter(
                field, code, beat
            )
            beat = coefficient_inserter.layout
        sizes = (field, code, symbol, beat, layout_of(blocks_out))
        if form == "in_order":
            blocks["engine"] = InOrder(*sizes, passes.with_one_multiplier(code.r))
        elif core.late_mask:
            blocks["engine"] = MaskLast(*sizes, passes.with_a_multiplier_a_slot(code.r))
        elif core.compact:
            blocks["engine"] = MaskFirst(*sizes, passes.sending(code.r))
        else:
            blocks["engine"] = MultiplyAccumulator(*sizes)
        links = chain("core.i", *blocks, "core.o")
        links += chain("erasure_tracker.verdict", "locator", "engine.job")
        blocks["locator"] = ErasureLocator(
            Program(code, False, True), erasure_tracker.verdict_layout, False
        )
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
