"""Ask a gateway for its counters, and test one that sends packets back."""

import random
import select
import socket
import time
from collections.abc import Iterator

from gebr_ref import GebrError, PacketLink, Receiver, Sender
from gebr_ref.link.envelope import SHORTEST_FRAME
from gebr_ref.link.settings import WORD_BYTES
from gebr_ref.link.status import STATUS_BYTES, Status, read_status
from gebr_tunnel.addresses import Address, address_of
from gebr_tunnel.sockets import LARGEST_DATAGRAM, UdpPort

from .settings import STATUS_PORT, GatewayAddresses

_TRIES, _WAIT_SECONDS = 4, 1
_ECHO_ROUNDS, _ECHO_SECONDS = 8, 10


def gateway_status(host: str) -> Status:
    """``host`` may end in :PORT. Raises ``GebrError`` if it does not answer."""
    address = address_of(host if ":" in host else f"{host}:{STATUS_PORT}")
    cause = "check its address, its cable, and that the link runs at 100 Mb/s or 1 Gb/s"
    with socket.socket(address.family, socket.SOCK_DGRAM) as endpoint:
        endpoint.settimeout(_WAIT_SECONDS)
        try:
            endpoint.connect(address.place)
            for _ in range(_TRIES):
                endpoint.send(bytes(STATUS_BYTES))
                if select.select([endpoint], [], [], _WAIT_SECONDS)[0]:
                    return read_status(endpoint.recv(LARGEST_DATAGRAM))
        except OSError as error:
            cause = error.strerror or cause
    raise GebrError(f"no gateway answers at {address}: {cause}")


def _without_some(link: PacketLink, frames: list[bytes], rng: random.Random) -> list[bytes]:
    """A round, less r frames of each group."""
    depth, columns = link.interleave, range(link.k + link.r)
    lost = {
        column * depth + lane for lane in range(depth) for column in rng.sample(columns, link.r)
    }
    return [frame for at, frame in enumerate(frames) if at not in lost]


def check_echo(addresses: GatewayAddresses, link: PacketLink) -> Iterator[str]:
    """For a board with one port, from its peer's address. Yields a line for each step."""
    board, rng = address_of(f"{addresses.ip.ip}:{addresses.port}"), random.Random(1)
    before = gateway_status(str(addresses.ip.ip))
    yield f"status: it answers, and holds a {before.k}+{before.r} gateway"
    sender, receiver, sent, echoed = Sender(link), Receiver(), list[bytes](), list[bytes]()
    with UdpPort(address_of(f"{addresses.peer}:{addresses.port}")) as port:
        for _ in range(_ECHO_ROUNDS):
            frames: list[bytes] = []
            while sender.open_round is not None or not frames:
                sent.append(rng.randbytes(min(link.max_body - WORD_BYTES, link.max_packet)))
                frames += sender.send(sent[-1]) + sender.close_frame()
            port.send(_without_some(link, frames, rng), board.place)
            until = time.monotonic() + _ECHO_SECONDS
            while echoed[-1:] != sent[-1:] and time.monotonic() < until:
                select.select([port.socket], [], [], _WAIT_SECONDS)
                arrived = _frames_from(port, board)
                echoed += [packet for frame in arrived for packet in receiver.receive(frame)]
                # If the board has sent before, a receiver waits for those frames until it is told.
                echoed += [] if arrived else receiver.flush()
            if echoed != sent:
                raise GebrError(
                    f"{len(echoed)} packets came back for {len(sent)}, or they differ; see that "
                    "the board was built with these options, and that no firewall is in the way"
                )
    rebuilt = gateway_status(str(addresses.ip.ip)).counters["rebuilt"] - before.counters["rebuilt"]
    yield f"echo: {len(sent)} packets came back, with {link.r} frames of every group withheld"
    yield f"the board rebuilt {rebuilt % (1 << 32)} data frames"


def _frames_from(port: UdpPort, board: Address) -> list[bytes]:
    datagrams = (data for data, place, _ in port.waiting() if place == board.place)
    return [data for data in datagrams if len(data) >= SHORTEST_FRAME]
