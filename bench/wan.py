"""The two-way tunnel at 10+4 across a wide-area path, beside UDPspeeder and beside no tunnel.

It runs in network namespaces of its own, and prints JSON. `python -m bench --only wan` calls it.
"""

import json
import os
import random
import select
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from gebr_boards.gateway.demo import in_background
from gebr_boards.gateway.namespaces import NetworkNamespace, isolated
from gebr_tunnel.addresses import LOOPBACK
from gebr_tunnel.sockets import LARGEST_DATAGRAM
from gebr_tunnel.tap import open_tap

from .relay import Relay, WanPath, loopback_socket, port_of

ROUND_TRIP, BOTTLENECK = 0.04, 20e6
LOSSES = (0, 0.02, 0.05, 0.1)
# Bits a second, and the datagrams' sizes.
STREAMS = ((1.5e6, (64, 200, 576, 1200, 1400)), (3e6, (1316,)), (10e6, (1316,)), (50e6, (1316,)))
_LONE_BYTES, _LONE_COUNT = 200, 21
_STAMP = struct.Struct("d")
_START_SECONDS, _SETTLE_SECONDS, _STREAM_SECONDS, _TCP_SECONDS = 1.5, 3, 5, 12

# It gives the commands of both ends. The ports are the clients', the relay's, the far end's and
# the server's.
Commands = Callable[[int, int, int, int], list[list[str]]]


def gebr(listen: int, relay: int, bind: int, to: int, options: str = "") -> list[list[str]]:
    start = [sys.executable, *f"-m gebr_cli link tunnel -k 10 -r 4 {options}".split()]
    ends = (f"--bind {bind} --to {to}", f"--listen {listen} --peer {relay}")
    return [[*start, *end.split()] for end in ends]


def udpspeeder(program: str, listen: int, relay: int, bind: int, to: int) -> list[list[str]]:
    ends = (("-s", bind, to), ("-c", listen, relay))
    return [
        [program, end, f"-l{LOOPBACK}:{a}", f"-r{LOOPBACK}:{b}", "-f10:4"] for end, a, b in ends
    ]


class Crossing(NamedTuple):
    """``client`` is connected through the tunnel to ``server``."""

    client: socket.socket
    server: socket.socket
    relay: Relay
    processes: list[int]

    def cpu_seconds(self) -> float:
        texts = (Path(f"/proc/{pid}/schedstat").read_text() for pid in self.processes)
        return sum(int(text.split()[0]) for text in texts) / 1e9


def _wait_for_port(port: int) -> None:
    until = time.monotonic() + 30
    while f":{port:04X} " not in Path("/proc/net/udp").read_text():
        if time.monotonic() > until:
            raise RuntimeError(f"no tunnel listens on port {port}")
        time.sleep(0.05)


@contextmanager
def crossing(commands: Commands | None, path: WanPath) -> Iterator[Crossing]:
    """With no ``commands`` there is only the path."""
    with ExitStack() as stack:
        client, server = (stack.enter_context(loopback_socket()) for _ in range(2))
        with loopback_socket() as one, loopback_socket() as other:
            listen, bind = port_of(one), port_of(other)
        relay = stack.enter_context(Relay(path, bind if commands else port_of(server)))
        processes = []
        for command in commands(listen, relay.port, bind, port_of(server)) if commands else ():
            end = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(end.wait)
            stack.callback(end.kill)
            processes.append(end.pid)
        for port in (listen, bind) if commands else ():
            _wait_for_port(port)
        client.connect((LOOPBACK, listen if commands else relay.port))
        time.sleep(_START_SECONDS)
        yield Crossing(client, server, relay, processes)


def _delays(endpoint: socket.socket, until: float) -> list[float]:
    """Of the datagrams that come until then. Each begins with the time at which it was sent."""
    delays = []
    while select.select([endpoint], [], [], max(until - time.monotonic(), 0))[0]:
        delays.append(time.monotonic() - _STAMP.unpack_from(endpoint.recv(LARGEST_DATAGRAM))[0])
    return delays


def _send(link: Crossing, size: int) -> int:
    return link.client.send(_STAMP.pack(time.monotonic()).ljust(size))


def _added_ms(delays: list[float]) -> float:
    return round(1e3 * (median(delays) - ROUND_TRIP / 2), 1)


def stream_costs(link: Crossing, rate: float, sizes: Sequence[int]) -> dict[str, float]:
    """Wire bytes for each of the user's, both ends' ms of processor for each Mb, and ms added."""
    rng, delays, count = random.Random(1), [], 0
    # The first second lets the ends settle.
    for seconds in (1, _STREAM_SECONDS):
        start, sent, wire, cpu = time.monotonic(), 0, link.relay.carried.value, link.cpu_seconds()
        while 8 * sent < rate * seconds:
            delays += _delays(link.server, start + 8 * sent / rate)
            sent, count = sent + _send(link, rng.choice(sizes)), count + 1
    wire, cpu = link.relay.carried.value - wire, link.cpu_seconds() - cpu
    delays += _delays(link.server, time.monotonic() + 0.5)
    if len(delays) < 0.995 * count:
        raise RuntimeError("the tunnel lost datagrams on a path that lost none")
    costs = {"wire": round(wire / sent, 2), "cpu": round(1e3 * cpu / (8e-6 * sent), 1)}
    return costs | {"delay": _added_ms(delays)}


def lone_delay(link: Crossing, is_lost: bool) -> float:
    delays = []
    for _ in range(_LONE_COUNT):
        link.relay.drops.value = _LONE_BYTES * is_lost
        _send(link, _LONE_BYTES)
        delays += _delays(link.server, time.monotonic() + 0.15)
    return _added_ms(delays)


def _bridge(link: Crossing, taps: list[int], stops: Callable[[], bool]) -> None:
    """Carry the frames of two TAP devices as datagrams."""
    caller, sources = None, list[Any]([*taps, link.client, link.server])
    while not stops():
        for ready in select.select(sources, [], [], 0.1)[0]:
            with suppress(OSError):
                if ready == taps[0]:
                    link.client.send(os.read(taps[0], LARGEST_DATAGRAM))
                elif ready is link.client:
                    os.write(taps[0], link.client.recv(LARGEST_DATAGRAM))
                elif ready is link.server:
                    frame, caller = link.server.recvfrom(LARGEST_DATAGRAM)
                    os.write(taps[1], frame)
                elif (frame := os.read(taps[1], LARGEST_DATAGRAM)) and caller:
                    link.server.sendto(frame, caller)


def tcp_mbps(link: Crossing, algorithm: str = "cubic") -> float:
    """One connection's throughput, after its start."""
    with ExitStack() as stack:
        hosts = [stack.enter_context(NetworkNamespace()) for _ in range(2)]
        taps = [host.call(open_tap, "wan") for host in hosts]
        for at, (host, tap) in enumerate(zip(hosts, taps, strict=True)):
            stack.callback(os.close, tap)
            host.run(f"ip address add 10.0.0.{at + 1}/24 dev wan")
        stack.enter_context(in_background(partial(_bridge, link, taps)))
        server = stack.enter_context(hosts[1].call(socket.create_server, ("10.0.0.2", 0)))
        source = stack.enter_context(hosts[0].call(socket.socket))
        source.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, algorithm.encode())
        source.settimeout(30)
        source.connect(server.getsockname())
        sink, total = stack.enter_context(server.accept()[0]), 0
        source.setblocking(False)
        start = time.monotonic() + _SETTLE_SECONDS
        while (now := time.monotonic()) < start + _TCP_SECONDS:
            has_data, has_room, _ = select.select([sink], [source], [], 0.1)
            if has_room:
                source.send(bytes(1 << 16))
            if has_data:
                total += len(sink.recv(1 << 20)) * (now >= start)
    return round(8e-6 * total / _TCP_SECONDS, 1)


def _across_bottleneck(commands: Commands | None, algorithm: str = "cubic") -> list[float]:
    speeds = []
    for loss in LOSSES:
        with crossing(commands, WanPath(ROUND_TRIP, loss, BOTTLENECK)) as link:
            speeds.append(tcp_mbps(link, algorithm))
    return speeds


def _figures(commands: Commands) -> dict[str, Any]:
    with crossing(commands, WanPath(ROUND_TRIP)) as link:
        streams = [stream_costs(link, *stream) for stream in STREAMS]
        lone = [lone_delay(link, is_lost) for is_lost in (False, True)]
    return {"streams": streams, "lone": lone, "tcp": _across_bottleneck(commands)}


def _measure(peer_program: str | None = None) -> dict[str, Any]:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    results: dict[str, Any] = {"gebr": _figures(gebr)}
    if peer_program:
        results["UDPspeeder"] = _figures(partial(udpspeeder, peer_program))
    return results | {name: _across_bottleneck(None, name) for name in ("cubic", "bbr")}


def figures(peer_program: Path | None) -> dict[str, Any]:
    """``peer_program`` is UDPspeeder's speederv2."""
    command = [sys.executable, "-m", __name__, *[str(peer_program)] * bool(peer_program)]
    return json.loads(subprocess.run(isolated(command), stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    print(json.dumps(_measure(*sys.argv[1:])))
