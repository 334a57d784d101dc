"""The job of a packet link: a sender and a receiver, in format 2."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil
from typing import Any

from gebr_ref.link.settings import SYMBOL_BITS, WIRE_OVERHEAD

from ..component import Timing
from ..job import Job, JobKind
from ..kind import Settings
from . import options as o
from .parts.words import WORD_BITS
from .rules import clock_hz, link_of
from .variants import receiver_blocks, sender_blocks

OPTIONS = (
    replace(o.SYMBOL_BITS, help="bits per symbol", usual="the bus from 64 up, or less to fit"),
    replace(o.MAX_PACKET, usual=f"{o.DEFAULT_PACKED_MAX_PACKET:,}"),
    o.GATEWAY_MTU,
)
# In its testbench: the rounds that lose frames, and a prime that varies the packets' sizes.
_ROUNDS, _SIZE_STEP = 2, 16411


class LinkJob(JobKind):
    def choices(self, given: Settings) -> Iterator[Settings]:
        frames = {} if "max_frame" in given else {"mtu": o.DEFAULT_MTU}
        width = given.get("data_width", WORD_BITS)
        for bits in sorted(SYMBOL_BITS, reverse=True):
            if WORD_BITS < bits <= width:
                yield frames | {"symbol_bits": bits}
        yield frames

    def prices(self, job: Job, timings: Mapping[str, Timing]) -> list[str]:
        if "clock_mhz" in job.given:
            return []
        mhz = clock_hz(job.cores["sender"]) / 1e6
        return [f"its timers assume a clock of {mhz:g} MHz; --clock-mhz sets another"]

    def facts(self, job: Job, timings: Mapping[str, Timing]) -> dict[str, Any]:
        sender, receiver = job.cores.values()
        link, blocks = link_of(sender), sender_blocks(sender)
        depth, gap = link.interleave, ceil(8 * WIRE_OVERHEAD / blocks.word.width)
        sizes = [link.max_packet]
        while sum(sizes) <= _ROUNDS * link.k * depth * link.max_body:
            sizes.append((link.max_packet - 1 + len(sizes) * _SIZE_STEP) % link.max_packet + 1)
        frames = (link.k + link.r) * depth
        # A packet takes a few clocks more than its beats. This is more than any round takes.
        clocks = depth * (timings["sender"].clocks_per_stripe + frames * gap)
        clocks += sum(size * 8 // min(sender.data_width, WORD_BITS) + 16 for size in sizes)
        lost = [at for at in range(_ROUNDS * frames) if at % frames < link.r * depth]
        if blocks.round_clocks < clocks:
            # The deadline may close a group early, and a short group has fewer parity frames.
            lost = [0]
        elif receiver_blocks(receiver).plan.skips:
            lost = lost[: link.r * depth : depth]
        traffic = {"packets": len(sizes), "size_step": _SIZE_STEP % link.max_packet}
        return traffic | {"gap": gap, "lost": lost}
