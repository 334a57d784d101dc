"""A file as packets, through both ends' Verilog and a bad network."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from gebr_ref import PacketLink, Receiver
from gebr_ref.link.channel import Channel
from gebr_ref.link.frames import parsed
from gebr_ref.link.settings import DEFAULT_MAX_PACKET, MAX_DATAGRAM

from .ends import simulated_end

_BATCH = 500


@dataclass
class TransferReport:
    """``dropped_frames`` are the data frames that the network lost.

    ``dropped_packets`` lay in those, and ``lost_frames`` neither came in time nor were rebuilt.
    """

    size: int = 0
    packets: int = 0
    data_frames: int = 0
    dropped_frames: int = 0
    dropped_packets: int = 0
    delivered: int = 0
    rebuilt: int = 0
    lost_frames: int = 0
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
    size = DEFAULT_MAX_PACKET if link.max_packet == MAX_DATAGRAM else link.max_packet
    packets = iter(lambda: file.read(size), b"")
    # What the same network would have left of the packets, with no parity.
    unprotected = Receiver(link)
    with (
        simulated_end("sender", link, data_width) as sender,
        simulated_end("receiver", link, data_width) as receiver,
    ):

        def data_of(frames: list[bytes]) -> list[bytes]:
            return [frame for frame in frames if not parsed(link, frame).header.k]

        def deliver(packets: list[bytes]) -> None:
            report.delivered += len(packets)
            delivered.update(b"".join(packets))

        def carry(frames: list[bytes], *, is_last: bool = False) -> None:
            arrived = channel.carry(frames) + (channel.drain() if is_last else [])
            data, survivors = data_of(frames), data_of(arrived)
            report.data_frames += len(data)
            report.dropped_frames += len(data) - len(survivors)
            report.dropped_packets -= sum(len(unprotected.receive(frame)) for frame in survivors)
            deliver(receiver.take(arrived, 0))

        while batch := list(islice(packets, _BATCH)):
            sent.update(b"".join(batch))
            report.size += sum(map(len, batch))
            report.packets += len(batch)
            carry(sender.take(batch, 0))
            progress(report.size)
        carry(sender.finish(), is_last=True)
        deliver(receiver.finish())
        counters = receiver.counters
    report.rebuilt = counters["rebuilt"]
    # The receiver cannot know of frames that are lost at the very end.
    known = counters.get("lost_frames", counters["lost"])
    report.lost_frames = max(known, report.dropped_frames - report.rebuilt)
    report.dropped_packets += report.packets - len(unprotected.flush())
    report.sent_digest, report.delivered_digest = sent.hexdigest(), delivered.hexdigest()
    return report
