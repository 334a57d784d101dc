"""The storage offload, and its options."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gebr_ref import Code
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.model import parity_buffers
from gebr_ref.sizes import size_text

from ..arrays import options as o
from ..arrays import rules, stripe
from ..axi.register_map import RegisterMap
from ..axi.signals import AXI_WIDTHS
from ..codes import has_code
from ..component import Timing
from ..kind import Kind, Settings
from ..options import Choice
from . import descriptor
from .registers import constants, register_map
from .shape import RING_ALIGNMENT, OffloadShape

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design

_USUAL_WIDTHS = (128, 64, 32)
DATA_WIDTH = Choice(
    "data_width", "the bits of m_axi", AXI_WIDTHS, usual="128, or less to fit the symbol"
)
_OF_STRIPE = {option.name: option for option in stripe.OPTIONS}
_LAYOUT = replace(o.LAYOUT, help="which rows are stored; full is refused", usual="br")


def shape_of(core: "Core") -> OffloadShape:
    return OffloadShape(core.code, core.data_width)


def _code_of_stripe(settings: Settings) -> Code:
    """That job's, so that the two always make the same bytes."""
    # That module needs the list of kinds, which this one is part of.
    from ..jobs import job_without_advice

    given = {name: settings[name] for name in (*CODE_SETTINGS, "data_width") if name in settings}
    return job_without_advice({"core": "stripe"} | given).cores["decoder"].code


def _has_blocks(core: "Core") -> Settings:
    """A code that says only k and r gets the blocks of the job `stripe`."""
    k, r = core.code.k, core.code.r
    width = {"data_width": core.data_width} if core.data_width else {}
    return {"code": _code_of_stripe({"k": k, "r": r} | width)} if core.code == Code(k, r) else {}


def _suits_engine(core: "Core") -> Settings:
    code = core.code
    if code.layout.stores_local_parity:
        raise SettingsError(
            f"the offload's buffers hold plain data, and layout {code.layout} adds to each block",
            Advice("use layout br", {"layout": "br"}),
        )
    # The engine takes the one row of p = 2 as two.
    symbol_bits = code.symbol_bits / (1 + (code.p == 2))
    widths = [core.data_width] if core.data_width else _USUAL_WIDTHS
    width = next((one for one in widths if symbol_bits % one == 0), None)
    if code.tau > 1 or not width:
        least = max(Code(code.k, code.r).p - 1, 2) * widths[0] // 8
        raise SettingsError(
            f"the offload needs tau = 1 and symbols of whole beats of {widths[-1]} bits, "
            f"and {code} has symbols of {symbol_bits:g}",
            Advice(f"--block-bytes {least} works", {"block_bytes": least}),
        )
    return {"data_width": width}


@dataclass(frozen=True, kw_only=True)
class OffloadKind(Kind):
    code_options = tuple(
        _LAYOUT if one is o.LAYOUT else _OF_STRIPE.get(one.name, one) for one in o.CODE
    )
    alternatives = (("symbol_bits", "block_bytes"),)

    def from_settings(self, make: Callable[..., "Core"], settings: Settings) -> "Core":
        if "data_width" in settings:
            DATA_WIDTH.check(settings["data_width"])
        return make(_code_of_stripe(settings))

    def code_arguments(self, core: "Core") -> list[object]:
        return o.code_words(core.code)

    def header(self, core: "Core", timing: Timing) -> list[str]:
        return [
            f"Rate: the parity of a stripe in about {timing.clocks_per_stripe} clocks, and twice "
            "the memory's latency.",
            f"Buffers: whole blocks of {shape_of(core).block_bytes} bytes.",
        ]

    def registers(self, core: "Core") -> RegisterMap:
        return register_map(shape_of(core))

    def prices(self, core: "Core") -> list[str]:
        shape = shape_of(core)
        return [
            f"a buffer is whole blocks of {size_text(shape.block_bytes)}, at a bus address that "
            f"is a multiple of {shape.data_width // 8}",
            f"it makes parity at about {core.code.data_bits / shape.stripe_clocks:.0f} bits of "
            "data a clock",
        ]

    def facts(self, design: "Design") -> dict[str, Any]:
        shape, code = shape_of(design.core), design.core.code
        # For the testbench: a stripe of a smaller code, if the core's own is long.
        small = replace(code, k=min(code.k, 3))
        rng = np.random.default_rng(1)
        blocks = [rng.bytes(shape.block_bytes) for _ in range(small.k)]
        return {
            "shape": shape,
            "descriptor": descriptor,
            "ring_alignment": RING_ALIGNMENT,
            "constants": constants(shape),
            "prices": self.prices(design.core),
            "small": small,
            "stripe": b"".join(blocks + parity_buffers(small, blocks)),
        }


KINDS: list[Kind] = [
    OffloadKind(
        name="offload",
        arch="stream",
        title="storage offload",
        summary="makes and uses parity in memory, for a C driver",
        example="-k 10 -r 4 --data-width 128",
        options=(DATA_WIDTH,),
        rules=(has_code, _has_blocks, _suits_engine, rules.stream_bus),
        home=__package__,
        c_library="model",
        has_driver=True,
        component=f"{__package__}.offload.Offload",
        bench="gebr_sim.axi.offload_bench",
        proof="gebr_sim.proof.offload.OffloadProof",
    )
]
