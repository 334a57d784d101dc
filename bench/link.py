"""The packet link at 10+4: its cores' area and rates, and the speed of the software tunnel."""

import random
import socket
import time
from typing import Any

from gebr_hdl import Core, generate
from gebr_hdl.stimulus.scenarios import Packet
from gebr_ref import Code, PacketLink, Sender
from gebr_ref.link.channel import Channel
from gebr_ref.link.ends import End, ReceivingEnd, SendingEnd
from gebr_ref.link.tunnel import LOOPBACK, Tunnel, address_of
from gebr_sim.link.fast import FastSimulation

from .hardware import SEEDS, mapped

LINK = PacketLink(10, 4)
CORES = [
    Core(kind, Code(LINK.k, LINK.r), data_width=width, any_order=any_order)
    for width in (64, 8)
    for kind, any_order in (("sender", False), ("receiver", False), ("receiver", True))
]
_PACKETS = 4000
_SIZES = {"1,500": [1500], "64": [64], "64, 576 and 1,500, as 7:4:1": [64] * 7 + [576] * 4 + [1500]}
_BATCH = 50


def routed(core: Core) -> dict[str, Any]:
    design = generate(core)
    facts = {"kind": core.kind, "width": core.data_width, "any_order": core.any_order}
    ecp5 = mapped(design, design.user_bits_per_clock, "ecp5", SEEDS)
    return facts | {"latency": design.timing.latency, "ecp5": ecp5}


def _packets(sizes: list[int], count: int) -> list[bytes]:
    rng = random.Random(1)
    return [rng.randbytes(rng.choice(sizes)) for _ in range(count)]


def _losses(frames: list[bytes]) -> dict[str, list[bytes]]:
    worst = [frame for at, frame in enumerate(frames) if at % (LINK.k + LINK.r) >= LINK.r]
    return {"none": frames, "1%": Channel(0.01).carry(frames), "worst": worst}


def rates() -> list[dict[str, Any]]:
    """User bits a clock at 64 bits, with each input offered as fast as it is taken."""
    rows = []
    with (
        FastSimulation(generate(CORES[0])) as sender,
        FastSimulation(generate(CORES[1])) as receiver,
    ):
        for name, sizes in _SIZES.items():
            packets = _packets(sizes, _PACKETS)
            bits = 8 * sum(map(len, packets))
            sender.reset()
            sender.feed(map(Packet, packets))
            sent = sender.settle()
            clocks = sent.ends[-1] - sent.starts[0] + 1
            row = {"packets": name, "sender": round(bits / clocks, 1)}
            row["busy"] = round(sum(map(len, sent.outputs)) / 8 / clocks, 3)
            for loss, frames in _losses(sent.outputs).items():
                receiver.reset()
                receiver.feed(map(Packet, frames))
                received = receiver.settle()
                if received.outputs != packets:
                    raise RuntimeError("the receiver lost a packet")
                row[loss] = round(bits / (received.ends[-1] - received.starts[0] + 1), 1)
            rows.append(row)
    return rows


def _tunnel_seconds(end: End, datagrams: list[bytes]) -> float:
    """The processor time of the tunnel alone, with its system calls."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as user:
        user.bind((LOOPBACK, 0))
        listen = address_of("0", may_be_any_port=True)
        with Tunnel(listen, address_of(str(user.getsockname()[1])), timeout=60) as tunnel:
            seconds = 0.0
            for at in range(0, len(datagrams), _BATCH):
                for datagram in datagrams[at : at + _BATCH]:
                    user.sendto(datagram, tunnel.listen.place)
                start = time.process_time()
                tunnel.serve(end, 1e-4)
                seconds += time.process_time() - start
    if end.counters.get("packets", end.counters.get("received")) != len(datagrams):
        raise RuntimeError("the tunnel missed a datagram")
    return seconds


def tunnel_speeds() -> dict[str, int]:
    """Mb/s of packets of 1,500 bytes."""
    packets, sender = _packets([1500], 10 * _PACKETS), Sender(LINK)
    frames = [frame for packet in packets for frame in sender.send(packet)]
    seconds = {"sender": _tunnel_seconds(SendingEnd(LINK), packets)}
    seconds |= {
        loss: _tunnel_seconds(ReceivingEnd(LINK), got) for loss, got in _losses(frames).items()
    }
    return {name: round(8 * 1500 * len(packets) / spent / 1e6) for name, spent in seconds.items()}
