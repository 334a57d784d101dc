"""UDP addresses and sockets, as the tunnels use them."""

import ipaddress
import select
import socket
import struct
import sys
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from gebr_ref.errors import GebrError, ParameterError

LOOPBACK = "127.0.0.1"
LARGEST_DATAGRAM = 65535
# How many datagrams are read before the timers get a turn.
BATCH = 64
# The system may grant less. This rides out a pause of the process.
_SOCKET_BUFFER = 1 << 23
# No socket holds more batches than this, since each datagram costs 256 bytes or more.
MOST_BATCHES = _SOCKET_BUFFER // BATCH // 256
_FULL_BUFFER_SECONDS = 1
# Linux's SO_MEMINFO gives nine numbers, of which the last counts the datagrams that it dropped.
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("=9I")
# Linux's UDP_SEGMENT cuts one buffer into equal datagrams, within these limits. See udp(7).
_UDP_SEGMENT, _MOST_SEGMENTS, _MOST_SEGMENTED_BYTES = 103, 64, 65507


class Address(NamedTuple):
    family: int
    place: Any

    def __str__(self) -> str:
        host, port = self.place[:2]
        return f"[{host}]:{port}" if self.family == socket.AF_INET6 else f"{host}:{port}"


def address_of(text: str, *, may_be_any_port: bool = False) -> Address:
    """HOST:PORT, [IPV6]:PORT, or for loopback :PORT or PORT."""
    host, _, port = text.strip().rpartition(":")
    lowest = 0 if may_be_any_port else 1
    if not (
        port.isascii() and port.isdecimal() and len(port) <= 5 and lowest <= int(port) <= 65535
    ):
        raise ParameterError(
            f"give HOST:PORT or PORT, with a port from {lowest} to 65535, not {text!r}"
        )
    if ":" in host and not (host.startswith("[") and host.endswith("]")):
        raise ParameterError(f"put an IPv6 address in brackets, as in [::1]:{port}, not {text!r}")
    try:
        found = socket.getaddrinfo(host.strip("[]") or LOOPBACK, port, type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        raise ParameterError(
            f"cannot find the host {host!r}: {getattr(error, 'strerror', error)}"
        ) from None
    # A name such as localhost must mean the same at both ends, so IPv4 goes first.
    family, *_, place = min(found, key=lambda one: one[0] != socket.AF_INET)
    return Address(family, place)


def check_no_loop(listen: Address, to: Address, option: str = "--to") -> None:
    hears, target = (ipaddress.ip_address(one.place[0]) for one in (listen, to))
    is_own = (
        hears == target or target.is_unspecified or (hears.is_unspecified and target.is_loopback)
    )
    if is_own and listen.place[1] == to.place[1]:
        raise ParameterError(f"{option} {to} is this end's own address; give the other end's")


def bound_socket(address: Address) -> socket.socket:
    """One that never blocks."""
    endpoint = socket.socket(address.family, socket.SOCK_DGRAM)
    with suppress(OSError):
        endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
    try:
        endpoint.bind(address.place)
    except OSError as error:
        endpoint.close()
        raise GebrError(f"cannot listen on {address}: {error.strerror}") from None
    endpoint.setblocking(False)
    return endpoint


def own_address(endpoint: socket.socket) -> Address:
    return Address(endpoint.family, endpoint.getsockname())


def overflowed(endpoint: socket.socket) -> int:
    """The datagrams that the system dropped because they were not read in time."""
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            facts = endpoint.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return _MEMINFO.unpack(facts)[-1]
    return 0


def waiting_with_sources(endpoint: socket.socket) -> list[tuple[bytes, Any]]:
    """A batch. An error that an earlier datagram has caused, such as a closed port, ends it."""
    batch: list[tuple[bytes, Any]] = []
    with suppress(OSError):
        while len(batch) < BATCH:
            batch.append(endpoint.recvfrom(LARGEST_DATAGRAM))
    return batch


class DatagramWriter:
    """``unsent`` counts the datagrams that the system would not send, and ``trouble`` says why.

    If all that it sends ``fits_mtu``, Linux can take many datagrams in one call.
    """

    def __init__(self, endpoint: socket.socket, *, fits_mtu: bool = False) -> None:
        self._socket, self.unsent, self.trouble = endpoint, 0, ""
        self._segments = fits_mtu and sys.platform == "linux"
        if self._segments:
            # A kernel from before 4.18 would ignore the request, and send one long datagram.
            try:
                endpoint.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, 0)
            except OSError:
                self._segments = False

    def send(self, datagrams: list[bytes], to: Address) -> None:
        if not self._segments:
            return self._send_each(datagrams, to)
        for size, equal in groupby(datagrams, len):
            run, most = list(equal), min(_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES // max(size, 1))
            for at in range(0, len(run), most):
                self._send_together(run[at : at + most], to)
        return None

    def _send_together(self, run: list[bytes], to: Address) -> None:
        """Datagrams of one size, in one system call. A system that cannot is not asked again."""
        if self._segments and len(run) > 1 and run[0]:
            option = (socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("=H", len(run[0])))
            try:
                self._socket.sendmsg(run, [option], 0, to.place)
                return
            except OSError as error:
                self._segments = isinstance(error, BlockingIOError)
        self._send_each(run, to)

    def _send_each(self, datagrams: list[bytes], to: Address) -> None:
        for datagram in datagrams:
            try:
                self._send_one(datagram, to)
            except OSError as error:
                self.unsent += 1
                self.trouble = f"cannot send to {to}: {error.strerror}"

    def _send_one(self, datagram: bytes, to: Address) -> None:
        try:
            self._socket.sendto(datagram, to.place)
        except BlockingIOError:
            # A burst has outrun the wire. To drop the rest of it would cost whole groups.
            select.select([], [self._socket], [], _FULL_BUFFER_SECONDS)
            self._socket.sendto(datagram, to.place)
