"""The stream decoder's latency and rate, from when each of its stages can start and finish.

The constants are pipeline depths of the other modules here. The bench holds the core to the result.
"""

from gebr_ref import Code

from ..component import Timing
from .buffers import SLOTS
from .eliminator import chains
from .framing import SCAN_CLOCKS
from .ram import Shape
from .substituter import DRAIN_CLOCKS, PLAN_CLOCKS, must_drain, passes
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


def decoder_timing(code: Code, shape: Shape) -> Timing:
    block = code.n * shape.beats
    sent_beats = (code.data_rows if code.layout == "punctured" else code.n) * shape.beats
    head_space, output_space = [0] * SLOTS, [0] * SLOTS
    start = free = planning = walking = sending = 0
    ends, first_output = [], []
    for _ in range(_STRIPES):
        retired, start = stripe_intake(code, shape, code.k, start, free)
        ends.append(retired)
        eliminating = retired + 3
        accepted = max(retired + 3, planning + 1)
        planning = accepted + 1
        for step, drains in zip(passes(code.r), must_drain(code.r, shape), strict=True):
            ready = planning + PLAN_CLOCKS - 2
            if step.takes_head:
                claimed = max(eliminating, head_space.pop(0))
                eliminating = claimed + 1 + block * len(chains(step.slot))
                ready = max(ready, eliminating + code.r + 3)
            if step.level == 0:
                ready = max(ready, output_space.pop(0))
            planning = max(ready + 2, walking + DRAIN_CLOCKS * drains)
            walking = planning + (division_rows(code) * shape.beats if step.slot else block)
            if step.takes_head:
                head_space.append(walking + 2)
            if step.level == 0:
                begins = max(sending, walking + 4) + 1
                sending = begins + sent_beats
                output_space.append(sending + 3)
                first_output.append(begins + 5 + (2 + shape.beats) * (code.layout == "br"))
        free = max(eliminating + code.r + 8, accepted + 2)
    span = _STRIPES // 2
    return Timing(
        latency=first_output[0],
        clocks_per_stripe=-(-(ends[-1] - ends[-1 - span]) // span),
        input_beats=code.k * code.stored_rows * shape.beats,
        output_beats=code.r * code.stored_rows * shape.beats,
    )
