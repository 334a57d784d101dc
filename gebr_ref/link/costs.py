"""What a link costs on a wire, and how many packets it still loses, for given packet sizes."""

import random
from collections.abc import Sequence
from statistics import mean

from .losses import residual_loss
from .settings import WIRE_OVERHEAD, WORD_BYTES, PacketLink, words_for

# In format 1, parity is as long as a group's longest packet, so a mix of sizes is sampled.
_SAMPLED_GROUPS = 200


def wire_cost(link: PacketLink, sizes: Sequence[int]) -> float:
    """Bytes on Ethernet, with UDP and IPv4, for each byte of packets. The link is busy."""
    if link.format == 2:
        packed = mean(WORD_BYTES * (1 + words_for(size)) for size in sizes)
        frame = link.frame_bytes(link.max_body)[0] + WIRE_OVERHEAD
        return packed / mean(sizes) * frame / link.max_body * (link.k + link.r) / link.k
    rng, wire, user = random.Random(1), 0, 0
    for _ in range(_SAMPLED_GROUPS if len(set(sizes)) > 1 else 1):
        group = rng.choices(sizes, k=link.k)
        wire += sum(link.frame_bytes(size)[0] for size in group)
        wire += link.r * link.frame_bytes(max(group))[1] + (link.k + link.r) * WIRE_OVERHEAD
        user += sum(group)
    return wire / user


def packet_loss(link: PacketLink, sizes: Sequence[int], loss: float, burst: float | None) -> float:
    """At the most. A packet is lost with any frame that it touches."""
    frames = 1.0
    if link.format == 2:
        frames += mean(words_for(size) for size in sizes) / link.packet_words
    return min(frames * residual_loss(link, loss, burst), 1)
