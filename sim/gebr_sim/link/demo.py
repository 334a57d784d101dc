"""A file as packets, through both ends' Verilog and a bad network."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from gebr_ref import PacketLink
from gebr_ref.link.channel import Channel
from gebr_ref.link.ends import MOST_TIMEOUTS
from gebr_ref.link.frames import parsed

from .ends import simulated_end

_BATCH = 500


@dataclass
class TransferReport:
    """``dropped_packets`` are those whose own frames the network lost."""

    size: int = 0
    packets: int = 0
    dropped_packets: int = 0
    delivered: int = 0
    rebuilt: int = 0
    sent_digest: str = ""
    delivered_digest: str = ""


def carry_file(
    file: BinaryIO,
    link: PacketLink,
    channel: Channel,
    data_width: int | None,
    progress: Callable[[int], None],
) -> TransferReport:
    report, sent, delivered = TransferReport(), hashlib.sha256(), hashlib.sha256()
    packets = iter(lambda: file.read(link.max_packet), b"")
    with (
        simulated_end("sender", link, data_width) as sender,
        simulated_end("receiver", link, data_width) as receiver,
    ):

        def deliver(packets: list[bytes]) -> None:
            report.delivered += len(packets)
            delivered.update(b"".join(packets))

        def arrive(frames: list[bytes]) -> None:
            report.dropped_packets -= sum(not parsed(link, frame).header.k for frame in frames)
            deliver(receiver.take(frames))

        while batch := list(islice(packets, _BATCH)):
            sent.update(b"".join(batch))
            report.size += sum(map(len, batch))
            report.packets += len(batch)
            arrive(channel.carry(sender.take(batch)))
            progress(report.size)
        arrive(channel.carry(sender.time_out()) + channel.drain())
        for _ in range(MOST_TIMEOUTS):
            deliver(receiver.time_out())
        report.rebuilt = receiver.counters["rebuilt"]
    report.dropped_packets += report.packets
    report.sent_digest, report.delivered_digest = sent.hexdigest(), delivered.hexdigest()
    return report
