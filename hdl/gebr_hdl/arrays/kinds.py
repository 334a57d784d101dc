"""The encoder, the decoder, the repair core and the checker, each in two architectures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gebr_ref import ParameterError, to_word
from gebr_ref.dead_bus import dead_bus_pattern

from ..codes import code_in, has_code
from ..component import Timing
from ..kind import Kind, Rule, Settings, Unit, differences
from ..network.options import LEVELS, LUT_SIZE, NO_BACKPRESSURE
from ..options import ECP5_RAM, EXPORT_OPTIONS, Option
from . import options as o
from . import rules, stripe

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design


@dataclass(frozen=True, kw_only=True)
class ArrayKind(Kind):
    """``theorem`` names what its proof claims."""

    gives: Unit
    theorem: str
    home: str = __package__
    c_library: str | None = "model"
    bench: str | None = "gebr_sim.bench"
    proof: str | None = "gebr_sim.proof.arrays.ArrayProof"

    code_options = o.CODE
    alternatives = (("symbol_bits", "block_bytes"), ("erased", "correct"))

    def from_settings(self, make: Callable[..., "Core"], settings: Settings) -> "Core":
        # A width that is itself wrong is refused later, by name.
        width = settings.get("data_width", 8)
        word_bits = width if width > 0 and width % 8 == 0 else 8
        core = make(code_in(settings, word_bits if self.arch == "stream" else 1))
        if settings.get("symbol_bits", core.code.symbol_bits) != core.code.symbol_bits:
            raise ParameterError(
                f"symbol bits must be a multiple of the data width {core.data_width}"
            )
        return core

    def code_arguments(self, core: "Core") -> list[object]:
        return [*o.code_words(core.code), "--arch", self.arch]

    def header(self, core: "Core", timing: Timing) -> list[str]:
        return [
            f"Latency: {timing.latency} clocks. Rate: one stripe every {timing.clocks_per_stripe}.",
            f"Bit order: little-endian. A column holds {core.code.stored_rows} rows, row 0 first; "
            f"the first {core.code.data_rows} are data.",
        ]

    def user_bits(self, core: "Core") -> float:
        return core.code.data_bits // (core.code.k if self.takes is Unit.BLOCK else 1)

    def cautions(self, core: "Core") -> list[str]:
        if core.correct and core.code.r == 1 and not core.code.layout.stores_local_parity:
            return [
                f"with r = 1 and layout {core.code.layout}, --correct can locate nothing that it "
                "is not told of, and only flags damage; use -r 2 or --layout full"
            ]
        return []

    def mismatches(self, core: "Core", reader: "Core") -> list[str]:
        shared = [o.P, o.TAU, o.SYMBOL_BITS, o.LAYOUT]
        for size in (o.K, o.R) if reader.kind != "repair" else ():
            # A core with a run-time code can take the other's smaller one.
            is_larger = getattr(core.code, size.name) > getattr(reader.code, size.name)
            shared += [] if (core if is_larger else reader).run_time_code else [size]
        is_inverted = core.detect_dead_bus != reader.detect_dead_bus
        lines = differences(core.code, reader.code, shared)
        return lines + ["only one has --detect-dead-bus"] * is_inverted

    def facts(self, design: "Design") -> dict[str, Any]:
        core, code, inverted = design.core, design.core.code, ""
        if core.detect_dead_bus:
            bits = np.repeat(dead_bus_pattern(code), code.symbol_bits, axis=2)
            inverted = f"{bits.size}'h{to_word(bits):x}"
        try:
            can_detect = core.correct and bool(replace(core, detect_dead_bus=True))
        except ParameterError:
            can_detect = False
        return {"takes": self.takes, "dead_bus": inverted, "can_detect_dead_bus": can_detect}

    def place_of(self, core: "Core", beat: int, bit: int, column: int | None) -> str | None:
        code = core.code
        if self.gives is Unit.VERDICT:
            return None
        if not core.data_width and bit >= self.gives.bits(code):
            return "in its padding"
        counted, place = divmod(bit + beat * (core.data_width or 0), code.block_bits)
        row, lane = divmod(place, code.symbol_bits)
        column = counted if column is None else column
        return f"at row {row}, column {column}, bit {lane} of the symbol"


# For each name: what it does, what it takes and gives, and its theorem.
_PURPOSES = {
    "encoder": ("makes the parity of a stripe", Unit.DATA, Unit.ARRAY, "Encodes"),
    "decoder": ("rebuilds up to r erased columns", Unit.ARRAY, Unit.ARRAY, "Decodes"),
    "repair": ("rebuilds symbols from their own column", Unit.BLOCK, Unit.BLOCK, "Repairs"),
    "checker": ("says whether an array is a codeword", Unit.ARRAY, Unit.VERDICT, "Checks"),
}


def _kind(
    name: str,
    arch: str,
    traffic: str,
    options: tuple[Option, ...],
    *own_rules: Rule,
    fed_by: str | None = None,
) -> ArrayKind:
    (summary, takes, gives, theorem), is_stream = _PURPOSES[name], arch == "stream"
    return ArrayKind(
        name=name,
        arch=arch,
        title=f"{arch} {name}",
        summary=summary,
        example="-k 10 -r 4" + " --arch stream --data-width 128 --block-bytes 4k" * is_stream,
        options=options,
        export_options=(*EXPORT_OPTIONS, *[ECP5_RAM] * is_stream),
        rules=(has_code, *own_rules),
        readers=("decoder", "checker", "repair") * (name == "encoder"),
        component=f"{__package__}.{arch}.{name}.{arch.title()}{name.title()}",
        traffic=f"gebr_sim.traffic.{traffic}",
        takes=takes,
        gives=gives,
        theorem=f"gebr_sim.proof.theorems.{theorem}",
        fed_by=fed_by,
    )


_PIPELINE = (LEVELS, LUT_SIZE, NO_BACKPRESSURE)
KINDS = [
    _kind(
        "encoder",
        "parallel",
        "encoder.EncoderTraffic",
        (*_PIPELINE, o.DETECT_DEAD_BUS),
        rules.parallel_encoder,
        rules.dead_bus,
    ),
    _kind(
        "decoder",
        "parallel",
        "corrector.parallel_decoder_traffic",
        (o.DECODER_LEVELS, *_PIPELINE[1:], o.ERASED, o.CHECK, o.CORRECT, o.DETECT_DEAD_BUS),
        rules.decoder_levels,
        rules.parallel_decoder,
        rules.dead_bus,
    ),
    _kind(
        "repair",
        "parallel",
        "repair.RepairTraffic",
        _PIPELINE,
        rules.stores_local_parity,
        rules.parallel_column,
    ),
    _kind("checker", "parallel", "checker.CheckerTraffic", _PIPELINE, rules.parallel_checker),
    _kind(
        "encoder",
        "stream",
        "encoder.StreamEncoderTraffic",
        (o.DATA_WIDTH, o.RUN_TIME_CODE, o.PARITY_ONLY),
        rules.stream_bus,
        rules.parity_only,
    ),
    _kind(
        "decoder",
        "stream",
        "decoder.StreamDecoderTraffic",
        (o.DATA_WIDTH, o.ENGINES, *o.DECODER_SWITCHES),
        rules.stream_bus,
        rules.engines,
        fed_by="encoder",
    ),
    _kind(
        "repair",
        "stream",
        "repair.StreamRepairTraffic",
        (o.DATA_WIDTH,),
        rules.stores_local_parity,
        rules.stream_bus,
    ),
    _kind("checker", "stream", "checker.StreamCheckerTraffic", (o.DATA_WIDTH,), rules.stream_bus),
]
JOBS = [
    stripe.Stripe(
        name="stripe",
        summary="an encoder and a decoder for blocks on k + r drives",
        example="-k 50 -r 4",
        ends={k.name: k for k in KINDS if k.title in ("stream encoder", "stream decoder")},
        path="drives",
        options=stripe.OPTIONS,
        home=__package__,
    )
]
