"""The packet link at 10+4: its cores' area and rates, and the speed of the software tunnel."""

import random
import socket
import time
from collections import defaultdict
from itertools import product
from statistics import mean
from typing import Any

from gebr_hdl import Core, generate
from gebr_hdl.link.rules import link_of
from gebr_ref import Code, PacketLink, Sender
from gebr_ref.link.channel import Channel
from gebr_sim.link.fast import FastSimulation
from gebr_sim.link.wire import receive_from_wire, send_on_wire, worst_losses
from gebr_tunnel.addresses import LOOPBACK, Destination, address_of
from gebr_tunnel.ends import End, ReceivingEnd, SendingEnd
from gebr_tunnel.tunnel import Tunnel

from .hardware import SEEDS, mapped
from .headlines import LINK, cores_of

_CODE = Code(10, 4)
LINKS = {2: PacketLink(10, 4, mtu=1500), 1: PacketLink(10, 4)}
# The README quotes the first two.
CORES = [*cores_of(LINK).values(), *cores_of(f"{LINK} --data-width 8").values()]
CORES += [Core(kind, _CODE, family="ecp5") for kind in ("sender", "receiver")]
_BYTES = 3_000_000
SIZES = {
    "1,500": [1500],
    "64": [64],
    "64, 576 and 1,500, as 7:4:1": [64] * 7 + [576] * 4 + [1500],
    "any from 1 to 1,500": list(range(1, 1501)),
}
_BATCH = 50
_TUNNEL_PACKETS = 40_000


def routed(core: Core) -> dict[str, Any]:
    design = generate(core)
    facts = {"kind": core.kind, "width": core.data_width, "format": link_of(core).format}
    ecp5 = mapped(design, SEEDS if core in CORES[:2] else SEEDS[:1])
    return facts | {"latency": design.timing.latency} | ecp5


def packets_of(sizes: list[int], total: int) -> list[bytes]:
    rng = random.Random(1)
    return [rng.randbytes(rng.choice(sizes)) for _ in range(int(total / mean(sizes)))]


def carried(
    sender: FastSimulation, receiver: FastSimulation, sizes: list[int], total: int
) -> dict[str, Any]:
    """User bits a clock on a wire as wide as the bus, and the most clocks that it was held up."""
    packets, waits = packets_of(sizes, total), []
    frames, bits_per_clock = send_on_wire(sender, packets)
    for lost in worst_losses(link_of(sender.design.core)):
        received = receive_from_wire(receiver, frames, lost)
        if received.outputs != packets:
            raise RuntimeError("the receiver lost a packet")
        waits.append(received.input_waits)
    return {"waits": max(waits), "sender": round(bits_per_clock, 2)}


def rates() -> list[dict[str, Any]]:
    rows = []
    for cores in (CORES[:2], CORES[4:]):
        with (
            FastSimulation(generate(cores[0])) as sender,
            FastSimulation(generate(cores[1])) as receiver,
        ):
            for name, sizes in SIZES.items():
                row = {"format": link_of(cores[0]).format, "packets": name}
                rows.append(row | carried(sender, receiver, sizes, _BYTES))
    return rows


def _tunnel_seconds(end: End, datagrams: list[bytes], sent: PacketLink | None = None) -> float:
    """The tunnel's processor time, with its system calls. A sender's link is ``sent``."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as user:
        user.bind((LOOPBACK, 0))
        listen = address_of("0", may_be_any_port=True)
        with Tunnel(listen, Destination(str(user.getsockname()[1])), sent) as tunnel:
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


def tunnel_speeds() -> dict[str, dict[str, int]]:
    """Mb/s of packets of 1,500 bytes, by format: the best of three alternating turns."""
    packets, speeds = packets_of([1500], 1500 * _TUNNEL_PACKETS), defaultdict[str, dict](dict)
    for _, (version, link) in product(range(3), LINKS.items()):
        sender = Sender(link)
        frames = [frame for packet in packets for frame in sender.send(packet)]
        worst = [frame for at, frame in enumerate(frames) if at % (link.k + link.r) >= link.r]
        seconds = {"sender": _tunnel_seconds(SendingEnd(link, 60), packets, link)}
        for loss, got in {"1%": Channel(0.01).carry(frames), "worst": worst}.items():
            seconds[loss] = _tunnel_seconds(ReceivingEnd(link, 60), got)
        for name, spent in seconds.items():
            speed = round(8 * 1500 * len(packets) / spent / 1e6)
            speeds[str(version)][name] = max(speed, speeds[str(version)].get(name, 0))
    return dict(speeds)
