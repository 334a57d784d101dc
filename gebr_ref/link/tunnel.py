"""An end of a link between two UDP sockets."""

import ipaddress
import select
import socket
import struct
import sys
import time
from contextlib import ExitStack, suppress
from itertools import groupby
from typing import Any, NamedTuple, Self

from ..errors import GebrError, ParameterError
from .ends import End

LOOPBACK = "127.0.0.1"
_LARGEST_DATAGRAM = 65535
_BATCH = 64
# The system may grant less. This rides out a pause of the process.
_SOCKET_BUFFER = 1 << 23
_LEAST_DATAGRAM_COST = 256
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


def check_no_loop(listen: Address, to: Address) -> None:
    hears, target = (ipaddress.ip_address(one.place[0]) for one in (listen, to))
    is_own = (
        hears == target or target.is_unspecified or (hears.is_unspecified and target.is_loopback)
    )
    if is_own and listen.place[1] == to.place[1]:
        raise ParameterError(f"--to {to} is this end's own address; give the other end's")


class Tunnel:
    """Use it in a ``with`` block.

    ``unsent`` counts the datagrams that the system would not send, and ``trouble`` says why. If all
    that it sends ``fits_mtu``, Linux can take many datagrams in one call.
    """

    def __init__(self, listen: Address, to: Address, *, fits_mtu: bool = False) -> None:
        check_no_loop(listen, to)
        self.listen, self._to = listen, to
        self.unsent, self.trouble = 0, ""
        self._segments = fits_mtu and sys.platform == "linux"

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._in = stack.enter_context(socket.socket(self.listen.family, socket.SOCK_DGRAM))
            self._out = stack.enter_context(socket.socket(self._to.family, socket.SOCK_DGRAM))
            with suppress(OSError):
                self._in.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
            if self._segments:
                # A kernel from before 4.18 would ignore the request, and send one long datagram.
                try:
                    self._out.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, 0)
                except OSError:
                    self._segments = False
            try:
                self._in.bind(self.listen.place)
            except OSError as error:
                raise GebrError(f"cannot listen on {self.listen}: {error.strerror}") from None
            self._in.setblocking(False)
            self.listen = Address(self.listen.family, self._in.getsockname())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def overflowed(self) -> int:
        """The datagrams that the system dropped because they were not read in time."""
        if sys.platform == "linux":
            with suppress(OSError, struct.error):
                facts = self._in.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
                return _MEMINFO.unpack(facts)[-1]
        return 0

    def serve(self, end: End, seconds: float) -> None:
        """Carry traffic for so long."""
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            if batch := self._waiting():
                self._send(end.take(batch, now))
            # Whatever waits in the socket came in time, even if this process was held up.
            if len(batch) < _BATCH and now >= end.due:
                self._send(end.time_out(now))
            elif not batch:
                select.select([self._in], [], [], max(min(until, end.due) - now, 0))

    def finish(self, end: End) -> None:
        """Let out all that waits in the socket, and all that the end still holds."""
        for _ in range(_SOCKET_BUFFER // _BATCH // _LEAST_DATAGRAM_COST):
            if not (batch := self._waiting()):
                break
            self._send(end.take(batch, time.monotonic()))
        self._send(end.finish())

    def _waiting(self) -> list[bytes]:
        batch: list[bytes] = []
        with suppress(BlockingIOError):
            while len(batch) < _BATCH:
                batch.append(self._in.recv(_LARGEST_DATAGRAM))
        return batch

    def _send(self, datagrams: list[bytes]) -> None:
        if not self._segments:
            return self._send_each(datagrams)
        for size, equal in groupby(datagrams, len):
            run, most = list(equal), min(_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES // max(size, 1))
            for at in range(0, len(run), most):
                self._send_together(run[at : at + most])
        return None

    def _send_together(self, run: list[bytes]) -> None:
        """Datagrams of one size, in one system call. A system that cannot is not asked again."""
        if self._segments and len(run) > 1 and run[0]:
            option = (socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("=H", len(run[0])))
            try:
                self._out.sendmsg(run, [option], 0, self._to.place)
                return
            except OSError:
                self._segments = False
        self._send_each(run)

    def _send_each(self, datagrams: list[bytes]) -> None:
        for datagram in datagrams:
            try:
                self._out.sendto(datagram, self._to.place)
            except OSError as error:
                self.unsent, self.trouble = (
                    self.unsent + 1,
                    f"cannot send to {self._to}: {error.strerror}",
                )
