"""The two-way tunnel's ends on a simulated network whose loss steps up and back down."""

import random
from collections import deque
from typing import Any

from gebr_ref import PacketLink
from gebr_ref.link.adaptation import ParityChooser
from gebr_ref.link.settings import WIRE_OVERHEAD
from gebr_tunnel.two_way import EndOptions, TwoWayEnd

LOSSES = (0, 0.1, 0)
# The most parity, and whether the ends adapt.
CASES = ((4, False), (4, True), (8, True))
_PACKETS_A_SECOND, _PACKET_BYTES, _ONE_WAY_SECONDS = 2000, 1200, 0.01


def stepped(r: int, adapts: bool, seconds: float = 30, seed: int = 1) -> list[dict[str, float]]:
    """For each step: the wire's bytes for each of the user's, and the share of packets lost.

    Traffic goes one way, so requests come back in keepalives alone, which are lost as often.
    """
    link, rng = PacketLink(10, r, mtu=1500), random.Random(seed)
    near = TwoWayEnd(EndOptions(link))
    far = TwoWayEnd(EndOptions(link, parity_chooser=ParityChooser(link) if adapts else None))
    flying = {end: deque[tuple[float, bytes]]() for end in (near, far)}
    count = int(seconds * _PACKETS_A_SECOND)
    wire, delivered = [0] * len(LOSSES), [0] * len(LOSSES)
    # After the last packet, a second more lets the ends finish.
    for tick in range(count * len(LOSSES) + _PACKETS_A_SECOND):
        now, step = tick / _PACKETS_A_SECOND, min(tick // count, len(LOSSES) - 1)
        is_sending = tick < count * len(LOSSES)
        for end, other in ((near, far), (far, near)):
            packets = []
            while flying[end] and flying[end][0][0] <= now:
                packets += end.receive([flying[end].popleft()[1]], now)
            frames, late = end.time_out(now)
            if end is near and is_sending:
                frames += end.send([bytes([step]) * _PACKET_BYTES], now)
            for packet in packets + late:
                delivered[packet[0]] += 1
            wire[step] += sum(len(frame) + WIRE_OVERHEAD for frame in frames)
            kept = (frame for frame in frames if rng.random() >= LOSSES[step])
            flying[other].extend((now + _ONE_WAY_SECONDS, frame) for frame in kept)
    return [
        {"cost": round(size / count / _PACKET_BYTES, 3), "lost": round(1 - arrived / count, 6)}
        for size, arrived in zip(wire, delivered, strict=True)
    ]


def adaptation() -> list[dict[str, Any]]:
    return [{"r": r, "adapts": adapts, "steps": stepped(r, adapts)} for r, adapts in CASES]
