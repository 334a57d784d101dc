"""Two hosts on a wire that drops frames: first alone, and then with a gateway and a tunnel.

host A -- virtual gateway -- lossy wire -- gebr link tunnel -- host B
"""

import os
import random
import re
import select
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from gebr_hdl import generate
from gebr_ref import Code, GebrError
from gebr_ref.link.status import Status
from gebr_tunnel.sockets import LARGEST_DATAGRAM
from gebr_tunnel.tap import open_tap

from .host import gateway_status
from .live import live_core, run_live
from .namespaces import NetworkNamespace
from .settings import GatewayAddresses
from .virtual import WAN, VirtualGateway

_ADDRESSES = GatewayAddresses("192.168.1.50/24", "192.168.1.10:6000")
_HOST_A, _HOST_B = "10.0.0.1", "10.0.0.2"
PINGS, TCP_BYTES = 200, 400_000
_PING_SECONDS, _PATIENCE_SECONDS = 0.04, 120
# No more is in flight than the bridge can hold, so that TCP finds no other loss than the wire's.
_TCP_WINDOW = 8000
# Linux's struct tcp_info, up to tcpi_total_retrans.
_RETRANSMISSIONS = struct.Struct("=100xI")


class Outcome(NamedTuple):
    """``wire_frames`` went onto the wire, which dropped ``wire_dropped`` of them."""

    pings_lost: int
    retransmissions: int
    wire_frames: int
    wire_dropped: int
    status: Status | None = None


class LossyWire:
    def __init__(self, loss: float, seed: int) -> None:
        self._loss, self._rng, self.frames, self.dropped = loss, random.Random(seed), 0, 0

    def keeps(self) -> bool:
        is_dropped = self._rng.random() < self._loss
        self.frames, self.dropped = self.frames + 1, self.dropped + is_dropped
        return not is_dropped


def _add_tap(stack: ExitStack, host: NetworkNamespace, name: str, address: str) -> int:
    tap = host.call(open_tap, name)
    stack.callback(os.close, tap)
    host.run(f"ip address add {address}/24 dev {name}")
    return tap


@contextmanager
def in_background(work: Callable[[Callable[[], bool]], None]) -> Iterator[None]:
    """``work`` gets a function that says when to stop."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work, stop.is_set)
        try:
            yield
        finally:
            stop.set()
            running.result()


def _lost_pings(a: NetworkNamespace) -> int:
    # The first finds the other host by ARP, which a loss may delay by seconds.
    a.run(f"ping -n -c 1 -w {_PATIENCE_SECONDS} {_HOST_B}")
    output = a.run(f"ping -n -q -c {PINGS} -i {_PING_SECONDS} -W 3 {_HOST_B}", may_fail=True)
    if not (found := re.search(r"(\d+) (packets )?received", output)):
        raise GebrError(f"ping failed: {output.strip()}")
    return PINGS - int(found[1])


def _retransmissions(a: NetworkNamespace, b: NetworkNamespace) -> int:
    """Send TCP_BYTES from A to B, and see that they arrive."""
    data = random.Random(1).randbytes(TCP_BYTES)
    with (
        b.call(socket.socket) as server,
        a.call(socket.socket) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _TCP_WINDOW)
        server.bind((_HOST_B, 0))
        server.listen()
        for endpoint in (server, client):
            endpoint.settimeout(_PATIENCE_SECONDS)
        client.connect(server.getsockname())
        sending = thread.submit(client.sendall, data)
        with server.accept()[0] as connection, connection.makefile("rb") as stream:
            connection.settimeout(_PATIENCE_SECONDS)
            if stream.read(len(data)) != data:
                raise GebrError("the TCP transfer did not arrive whole")
        sending.result()
        facts = client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _RETRANSMISSIONS.size)
    return _RETRANSMISSIONS.unpack(facts)[0]


def without_gebr(wire: LossyWire) -> Outcome:
    with ExitStack() as stack:
        a, b = (stack.enter_context(NetworkNamespace()) for _ in range(2))
        taps = [_add_tap(stack, a, "wire", _HOST_A), _add_tap(stack, b, "wire", _HOST_B)]

        def relay(stops: Callable[[], bool]) -> None:
            while not stops():
                for tap in select.select(taps, [], [], 0.1)[0]:
                    frame = os.read(tap, LARGEST_DATAGRAM)
                    if wire.keeps():
                        os.write(taps[tap == taps[0]], frame)

        stack.enter_context(in_background(relay))
        return Outcome(_lost_pings(a), _retransmissions(a, b), wire.frames, wire.dropped)


def _start_tunnel(stack: ExitStack, host: NetworkNamespace, code: Code) -> None:
    port = _ADDRESSES.port
    options = f"-k {code.k} -r {code.r} --p {code.p} --deadline 20ms --jitter 1s --tap gebr0"
    options += f" --bind {port} --peer {_ADDRESSES.ip.ip}:{port}"
    command = [sys.executable, "-m", "gebr_cli", "link", "tunnel", *options.split()]
    tunnel = host.call(subprocess.Popen, command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    stack.enter_context(tunnel)
    stack.callback(tunnel.terminate)
    if not tunnel.stdout.readline():
        raise GebrError(f"`gebr link tunnel {options}` did not start")
    host.run(f"ip address add {_HOST_B}/24 dev gebr0")


def with_gebr(wire: LossyWire, code: Code) -> Outcome:
    with ExitStack() as stack:
        board = stack.enter_context(VirtualGateway(generate(live_core(code)), _ADDRESSES))
        a, b = (stack.enter_context(NetworkNamespace()) for _ in range(2))
        taps = [
            _add_tap(stack, b, "wire", str(_ADDRESSES.peer)),
            _add_tap(stack, a, "lan", _HOST_A),
        ]

        def keeps(port: int) -> bool:
            return port != WAN or wire.keeps()

        stack.enter_context(in_background(lambda stops: run_live(board, taps, stops, keeps)))
        _start_tunnel(stack, b, code)
        counts = _lost_pings(a), _retransmissions(a, b), wire.frames, wire.dropped
        return Outcome(*counts, b.call(gateway_status, str(_ADDRESSES.ip.ip)))
