"""The cores beside a MAC, on a wire as wide as their bus, where each frame costs 66 bytes more."""

import random
from collections.abc import Callable, Container, Sequence

from gebr_ref import PacketLink
from gebr_ref.link.settings import WIRE_OVERHEAD

from ..traffic.scenarios import Flush, Packet, Pause, Step
from .fast import FastSimulation
from .scoreboard import Recording

# From a group's number to the columns that it loses.
Losses = Callable[[int], Container[int]]


def send_on_wire(sender: FastSimulation, packets: Sequence[bytes]) -> tuple[list[bytes], float]:
    """The frames, and the user bits a clock. The packets are offered as fast as they are taken."""
    sender.reset(gap=WIRE_OVERHEAD * 8 / sender.design.core.options["data_width"])
    sender.feed([*map(Packet, packets), Flush()])
    sent = sender.settle()
    return sent.outputs, 8 * sum(map(len, packets)) / (sent.ends[-1] - sent.starts[0] + 1)


def worst_losses(link: PacketLink) -> list[Losses]:
    """Ways to lose up to r frames of every group that are hard on a receiver."""
    k, r = link.k, link.r

    def at_random(group: int) -> list[int]:
        rng = random.Random(group)
        return rng.sample(range(k + r), rng.choice([r, r, rng.randint(0, r)]))

    return [
        lambda _: range(r),
        lambda _: range(max(k - r, 0), k),
        lambda group: range(r) if group % 2 else range(max(k - r, 0), k),
        lambda _: [k - 1],
        at_random,
    ]


def receive_from_wire(receiver: FastSimulation, frames: Sequence[bytes], lost: Losses) -> Recording:
    """The frames fill the wire, and a lost one leaves its time empty. The last round loses none."""
    core = receiver.design.core
    size, depth = core.options["data_width"] // 8, core.options["interleave"]
    columns, steps, spare = core.code.columns, list[Step](), 0.0
    whole = (len(frames) - 1) // (columns * depth) * columns * depth
    for at, frame in enumerate(frames):
        turn, lane = divmod(at, depth)
        spare += (len(frame) + WIRE_OVERHEAD) / size
        if at >= whole or turn % columns not in lost(turn // columns * depth + lane):
            steps.append(Packet(frame))
            spare -= -(-len(frame) // size)
        steps.append(Pause(max(int(spare), 0)))
        spare -= max(int(spare), 0)
    receiver.reset()
    receiver.feed(steps)
    return receiver.settle()
