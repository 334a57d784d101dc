"""The job of a stripe of drives: a stream encoder, and the decoder with the best score."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

from amaranth.hdl import Fragment

from gebr_ref.layout import ColumnLayout

from ..component import Timing
from ..job import Job, JobKind
from ..kind import Settings
from . import options as o

if TYPE_CHECKING:
    from ..core import Core

_BLOCK_BYTES = 4096
_WIDTHS = (128, 64, 32, 16, 8)
# Both store a block as it is. The first is the smaller core, and the second allows any tau.
_LAYOUTS = ("br", "punctured")
OPTIONS = (
    replace(o.SYMBOL_BITS, usual="from --block-bytes"),
    replace(o.BLOCK_BYTES, default=_BLOCK_BYTES),
    replace(o.LAYOUT, usual="br, or punctured if tau must be above 1"),
    replace(o.DATA_WIDTH, usual=f"{_WIDTHS[0]}, or less to fit the symbol"),
    replace(o.COMPACT, default=True),
)


def _paused(timing: Timing) -> float:
    """The share of a decoder's clocks in which it takes no beat."""
    return 1 - timing.input_beats / timing.clocks_per_stripe


def _timing_with_more_engines(decoder: "Core") -> Timing:
    component = replace(decoder, compact=False, engines=None).create()
    # Amaranth warns of a component that is never elaborated.
    Fragment.get(component, None)
    return component.timing


class Stripe(JobKind):
    def choices(self, given: Settings) -> Iterator[Settings]:
        size = {} if "symbol_bits" in given else {"block_bytes": _BLOCK_BYTES}
        for width, layout in product(_WIDTHS, _LAYOUTS):
            yield size | {"data_width": width, "layout": layout, "compact": "engines" not in given}

    def prices(self, job: Job, timings: Mapping[str, Timing]) -> list[str]:
        decoder, lines = job.cores["decoder"], []
        code, paused = decoder.code, _paused(timings["decoder"])
        if decoder.compact:
            other = _paused(_timing_with_more_engines(decoder))
            remedy = f"cuts that to {other:.1%}" if other else "never pauses"
            lines.append(
                f"the decoder pauses its input for {paused:.0%} of its clocks with {code.r} lost"
                + f"; --no-compact {remedy}, and takes more RAM" * (other < paused)
            )
        elif paused:
            lines.append(f"the decoder pauses its input for {paused:.1%} of its clocks")
        if not code.layout.stores_local_parity:
            stored = replace(code, layout=ColumnLayout.FULL).block_bits // 8
            lines.append(
                "a block has no parity of its own to repair it from; "
                f"--layout full adds that, and stores {stored:,} bytes"
            )
        return lines

    def facts(self, job: Job, timings: Mapping[str, Timing]) -> dict[str, Any]:
        code = job.cores["decoder"].code
        # The first r blocks; r that are spread over the data and the parity; and one.
        spread = [code.columns - 1 - l * (code.columns // code.r) for l in range(code.r)]
        return {"losses": [list(range(code.r)), sorted(spread), [code.k // 2]]}
