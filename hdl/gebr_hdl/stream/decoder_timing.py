"""The stream decoder's latency and rate, from when each of its stages can start and finish.

The constants are pipeline depths of the other modules here. The bench holds the core to the result.
"""

from typing import NamedTuple

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import shape_of
from .buffers import address_clocks
from .eliminator import CHECK_CLOCKS
from .framing import SCAN_CLOCKS
from .heads import address_stage
from .passes import must_drain, passes
from .ram import Shape
from .substituter import PLAN_CLOCKS, drain_clocks
from .sums import TERMS_PER_LUT
from .walker import division_rows

_STRIPES = 24
# The shortest block that the next can follow with no gap. It is one less after a gap.
_CHAIN_CLOCKS = 4


def stripe_intake(code: Code, shape: Shape, blocks: int, start: int, free: int) -> tuple[int, int]:
    """When a stripe that starts at ``start`` is handed on, and when the next may start.

    Its last block waits until ``free``.
    """
    length, paused = code.n * shape.beats, True
    for index in range(blocks):
        if index == blocks - 1 and free and start < free + 2:
            start, paused = max(start + 3 * (not paused or blocks == 1), free + 1), True
        if index == 0:
            scanned = start + code.columns + SCAN_CLOCKS
        end = start + length
        retired = max(end, scanned)
        paused = length < _CHAIN_CLOCKS - paused or end < scanned + 2
        start = retired + 3 if paused else end
    return retired, start


class Build(NamedTuple):
    """How a decoder is put together."""

    head_slots: int
    output_slots: int
    latency: int
    bypasses: bool

    @property
    def is_fused(self) -> bool:
        """One engine needs no queue of heads."""
        return self.head_slots == 0


def choose_build(core: Core) -> Build:
    """The smallest of the builds that are fastest. Only an eliminator can check the survivors."""
    # One term less saves the eliminator a LUT per bit, and the substituter has an input to spare.
    bypasses = core.code.r % TERMS_PER_LUT == 1 and core.code.r > 1 and not core.check
    builds = [
        Build(heads, outputs, core.options["ram_latency"], bypasses and heads > 0)
        for heads in (0, 2, 3)[core.check :]
        for outputs in (2, 3)
    ]
    shape = shape_of(core)
    return min(builds, key=lambda build: decoder_timing(core.code, shape, build).clocks_per_stripe)


def decoder_timing(code: Code, shape: Shape, build: Build) -> Timing:
    block, is_br, is_fused = code.n * shape.beats, code.layout == "br", build.is_fused
    sent_beats = (code.data_rows if code.layout == "punctured" else code.n) * shape.beats
    heads_ready = address_stage(code.r - build.bypasses) + build.latency + 2
    summing = (address_stage(code.r) if is_fused else 1) + 1 + build.latency
    reading = address_clocks(build.output_slots, blanks=False) + 1 + is_br
    head_space, output_space = [0] * build.head_slots, [0] * build.output_slots
    start = free = planning = walking = sending = 0
    ends, first_output = [], []
    for _ in range(_STRIPES):
        retired, start = stripe_intake(code, shape, code.k, start, free)
        ends.append(retired)
        eliminating = retired + 3
        accepted = max(retired + 3, planning + 1)
        planning = accepted + 1
        free = accepted + 2
        for step, drains in zip(passes(code.r), must_drain(code.r, shape), strict=True):
            ready = planning + PLAN_CLOCKS - 2
            takes_head = step.takes_head and not is_fused
            if takes_head:
                claimed = max(eliminating, head_space.pop(0))
                eliminating = claimed + 1 + block * len(step.chains())
                ready = max(ready, eliminating + heads_ready)
            if step.level == 0:
                ready = max(ready, output_space.pop(0))
            planning = max(ready + 2, walking + drain_clocks(build.latency) * drains)
            rows = division_rows(code) * shape.beats if step.slot else block
            walking = planning + rows * (step.fused_clocks(code.r) if is_fused else 1)
            if takes_head:
                head_space.append(walking + 1)
            if build.bypasses and step.level == code.r - 2:
                free = walking + 2
            if step.level == 0:
                begins = max(sending, walking + summing) + 1
                sending = begins + sent_beats
                output_space.append(sending + reading + 1)
                first_output.append(begins + reading + 1 + (2 + shape.beats) * is_br)
        if is_fused:
            free = walking + address_stage(code.r) + 1
        else:
            free = max(eliminating + heads_ready + CHECK_CLOCKS + 1, free)
    span = _STRIPES // 2
    return Timing(
        latency=first_output[0],
        clocks_per_stripe=-(-(ends[-1] - ends[-1 - span]) // span),
        input_beats=code.k * code.stored_rows * shape.beats,
        output_beats=code.r * code.stored_rows * shape.beats,
    )
