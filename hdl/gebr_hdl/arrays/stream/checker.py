from gebr_ref import Code

from ...common.block_core import BlockCore, chain
from ...component import Link, Timing, layout_of
from ...core import Core
from .base import BAD_FRAMING, block_fields, symbol_format
from .front.front_end import stripe_front
from .front.stripe_framer import Framing
from .syndrome_checker import SyndromeChecker


class StreamChecker(BlockCore):
    """Says whether a stripe is a codeword.

    Ports:
        i: all k + r blocks of a stripe, in any order.
        o: one verdict, ``timing.latency`` clocks after its first beat. Bit j of ``data`` is set
            when column j fails its local parity.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("checker", code, arch="stream", data_width=data_width)
        symbol, blocks_in = symbol_format(core), block_fields(core, "id")
        verdict = {
            "data": (code.columns, "bit j: column j fails its local parity"),
            "user": (3, f"bit 0: not a codeword; {BAD_FRAMING}"),
        }
        front = stripe_front(code, symbol, blocks_in, Framing.WHOLE, checks=True)
        syndrome_checker = SyndromeChecker(code, symbol, front, layout_of(verdict))
        links = chain("core.i", *front.blocks, "syndrome_checker", "core.o")
        links.append(Link("erasure_tracker.verdict", "syndrome_checker.verdict"))
        stripe = front.stripe_clocks(code.columns)
        timing = Timing(
            latency=front.latency + stripe - 1 + syndrome_checker.latency,
            clocks_per_stripe=max(stripe, front.block_clocks - 1 + syndrome_checker.latency),
            input_beats=code.columns * code.stored_rows * symbol.beats,
        )
        super().__init__(
            timing,
            front.blocks | {"syndrome_checker": syndrome_checker},
            links,
            i=blocks_in,
            o=verdict,
        )
