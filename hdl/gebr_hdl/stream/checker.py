from gebr_ref import Code

from ..component import Link, Timing, layout_of
from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, chain, shape_of
from .front.stripe_bounds import Framing
from .front.stripes import stripe_front
from .line_check import LineCheck


class StreamChecker(StreamCore):
    """Says whether a stripe is a codeword.

    Ports:
        i: all k + r blocks of a stripe, in any order.
        o: one verdict, ``timing.latency`` clocks after its first beat. Bit j of ``data`` is set
            when column j fails its local parity.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("checker", code, arch="stream", data_width=data_width)
        shape, blocks_in = shape_of(core), block_fields(core, "id")
        verdict = {
            "data": (code.columns, "bit j: column j fails its local parity"),
            "user": (3, f"bit 0: not a codeword; {BAD_FRAMING}"),
        }
        front = stripe_front(code, shape, blocks_in, Framing.WHOLE, checks=True)
        lines = LineCheck(code, shape, front, layout_of(verdict))
        links = chain("core.i", *front.blocks, "lines", "core.o")
        links.append(Link("roll_call.verdict", "lines.verdict"))
        stripe = front.stripe_clocks(code.columns)
        timing = Timing(
            latency=front.latency + stripe - 1 + lines.latency,
            clocks_per_stripe=max(stripe, front.block_clocks - 1 + lines.latency),
            input_beats=code.columns * code.stored_rows * shape.beats,
        )
        super().__init__(timing, front.blocks | {"lines": lines}, links, i=blocks_in, o=verdict)
