"""Stream cores made of gebr's own blocks, but for the arithmetic. A block is a code's data rows."""

from typing import Any

from gebr_hdl import Core
from gebr_hdl.arrays.stream.base import block_fields
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.arrays.stream.front.byte_input import ByteInput, byte_fields
from gebr_hdl.arrays.stream.front.erasure_tracker import ErasureTracker
from gebr_hdl.arrays.stream.front.stripe_framer import Framing, StripeFramer
from gebr_hdl.arrays.stream.front.stripe_scanner import StripeScanner
from gebr_hdl.common.block_core import BlockCore, chain
from gebr_hdl.common.stages import SkidBuffer
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.component import Link, Timing, layout_of
from gebr_hdl.solver.erasure_locator import ErasureLocator
from gebr_hdl.solver.program import Program
from gebr_ref import Code

from . import passes
from .arithmetic import first_root
from .coefficient_inserter import CoefficientInserter
from .field import GaloisField
from .in_place_datapaths import InOrder, MaskFirst, MaskLast
from .listers import MaskLister, ScanningLister
from .stream_decoding import MultiplyAccumulator
from .stream_encoding import LfsrParity


def block_format(core: Core, width: int) -> SymbolFormat:
    """As few beats of ``width`` bits as hold the data of one of gebr's blocks."""
    return SymbolFormat(width, -(-core.code.data_rows * core.code.symbol_bits // width))


def _block_fields(core: Core, width: int, column_field: str) -> dict[str, tuple[int, str]]:
    return block_fields(core, column_field) | {"data": (width, "")}


class Encoder(BlockCore):
    """The classical encoder: a shift register with constant multipliers."""

    def __init__(self, field: GaloisField, form: str, core: Core, width: int) -> None:
        code, beats = core.code, block_format(core, width).beats
        # With a row for each beat, the RAMs are no deeper than the block.
        symbol, blocks_out = SymbolFormat(width, 1), _block_fields(core, width, "dest")
        input_stage = ByteInput(
            code, symbol, {}, rows=beats, data_rows=range(beats), last_stored_row=beats - 1
        )
        root = first_root(field, code.r, form)
        parity = LfsrParity(field, root, code, input_stage.layout, layout_of(blocks_out), beats)
        blocks: dict[str, Any] = {"input_stage": input_stage, "parity": parity}
        stripe, latency = code.columns * beats, sum(block.latency for block in blocks.values())
        timing, links = (
            Timing(latency, stripe, code.k * beats, stripe),
            chain("core.i", *blocks, "core.o"),
        )
        super().__init__(timing, blocks, links, i=byte_fields(width), o=blocks_out)


Blocks = dict[str, Any]


def _full_rate(field: GaloisField, code: Code, symbol: SymbolFormat, beat: Any, out: Any) -> Blocks:
    framer = StripeFramer(code, beat, Framing.MASK, symbol.beats)
    lister = MaskLister(code, framer.layout)
    inserter = CoefficientInserter(field, code, lister.layout)
    return {
        "framer": framer,
        "erasure_tracker": ErasureTracker(code, framer.layout, Framing.MASK),
        "lister": lister,
        "coefficient_inserter": inserter,
        "engine": MultiplyAccumulator(field, code, symbol, inserter.layout, out),
    }


def _pausing(field: GaloisField, code: Code, symbol: SymbolFormat, beat: Any, out: Any) -> Blocks:
    """The slice keeps the wait for a block's coefficients away from the input's handshake."""
    scanner = ScanningLister(code, beat)
    inserter = CoefficientInserter(field, code, scanner.layout)
    engine = MaskFirst(field, code, symbol, inserter.layout, out, passes.sending(code.r))
    return {
        "slice": SkidBuffer(beat),
        "scanner": scanner,
        "coefficient_inserter": inserter,
        "engine": engine,
    }


class Decoder(BlockCore):
    """The ports are those of gebr's ``core``, and so are ``compact`` and ``late_mask``.

    In the form ``in_order`` the blocks must come in column order. The rate in ``timing`` is only a
    bound.
    """

    def __init__(self, field: GaloisField, form: str, core: Core, width: int) -> None:
        code, symbol = core.code, block_format(core, width)
        user = (1 if core.late_mask else code.columns, "")
        blocks_in = _block_fields(core, width, "id") | {"user": user}
        blocks_out = _block_fields(core, width, "dest")
        input_stage = BlockInput(code, symbol, blocks_in, rows=1, extra=0, slopes=1)
        beat, out = input_stage.layout, layout_of(blocks_out)
        blocks: Blocks = {"input_stage": input_stage}
        if core.late_mask:
            scanner = StripeScanner(code, beat, Framing.FLAG, data_only=False)
            engine, solve = (
                (InOrder, passes.with_one_multiplier)
                if form == "in_order"
                else (MaskLast, passes.with_a_multiplier_a_slot)
            )
            blocks["scanner"] = scanner
            blocks["engine"] = engine(field, code, symbol, scanner.layout, out, solve(code.r))
        else:
            blocks |= (_pausing if core.compact else _full_rate)(field, code, symbol, beat, out)
        links = [*chain("core.i", *blocks, "core.o"), Link("engine.status", "core.status")]
        if "scanner" in blocks:
            links.append(Link("scanner.job", "engine.job"))
        else:
            verdict = blocks["erasure_tracker"].verdict_layout
            blocks["locator"] = ErasureLocator(Program(code, False, True), verdict, False)
            links += chain("erasure_tracker.verdict", "locator", "engine.job")
        stripe = code.k * symbol.beats
        super().__init__(
            Timing(stripe, stripe, stripe, code.r * symbol.beats),
            blocks,
            links,
            i=blocks_in,
            o=blocks_out,
            status={"data": (8, "")},
        )
