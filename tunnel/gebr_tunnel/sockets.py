"""UDP sockets, as the tunnels use them."""

import errno
import select
import socket
import struct
import sys
from contextlib import suppress
from itertools import groupby
from typing import Any, Self

from gebr_ref.errors import GebrError

from .addresses import Address, is_for_many, is_network_up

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
# That fails on some devices and past a path's MTU. Either may change, so it is tried again.
_CALLS_BETWEEN_TRIES = 1000
# Linux's, from ip(7). They are not in Python's socket module.
_IP_PKTINFO, _IP_FREEBIND = 8, 15
_CONTROL_BYTES = 64
# The system's default of 1 would stop at the first router.
_MULTICAST_HOPS = 16

# sendmsg's ancillary data, which names the address of this machine that a datagram leaves from.
Source = tuple[tuple[int, int, bytes], ...]


def new_socket(family: int) -> socket.socket:
    """One that never blocks."""
    endpoint = socket.socket(family, socket.SOCK_DGRAM)
    with suppress(OSError):
        endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
    endpoint.setblocking(False)
    return endpoint


def overflowed(endpoint: socket.socket) -> int:
    """The datagrams that the system dropped because they were not read in time."""
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            facts = endpoint.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return _MEMINFO.unpack(facts)[-1]
    return 0


def _source_of(control: list[tuple[int, int, bytes]]) -> Source:
    """From recvmsg's ancillary data. The interface is left out, for the routes to choose."""
    for level, kind, facts in control:
        if level == socket.IPPROTO_IP:
            return ((level, kind, bytes(4) + facts[4:8] + bytes(4)),)
        if facts[0] != 0xFF:  # a multicast group is no source
            return ((level, kind, facts[:16] + bytes(4)),)
    return ()


class UdpPort:
    """A bound socket. Use it in a ``with`` block.

    ``unsent`` counts the datagrams that the system would not send, and ``trouble`` says why.
    If all that it sends ``fits_mtu``, Linux can take many datagrams in one call. If it ``answers``
    on a wildcard address, it learns which address each datagram was sent to.
    """

    def __init__(self, address: Address, *, fits_mtu: bool = False, answers: bool = False) -> None:
        self.unsent, self.trouble, self._plain_calls = 0, "", 0
        try:
            self.socket = new_socket(address.family)
            try:
                self._bind(address)
            except OSError:
                self.socket.close()
                raise
        except OSError as error:
            raise GebrError(f"cannot listen on {address}: {error.strerror}") from None
        self.address = Address(address.family, self.socket.getsockname())
        is_v4 = address.family == socket.AF_INET
        # A kernel from before 4.18 would ignore the request, and send one long datagram.
        self._segments = fits_mtu and self._set_on_linux(socket.IPPROTO_UDP, _UDP_SEGMENT, 0)
        self._tells_source = answers and address.ip.is_unspecified
        self._tells_source = self._tells_source and self._set_on_linux(
            socket.IPPROTO_IP if is_v4 else socket.IPPROTO_IPV6,
            _IP_PKTINFO if is_v4 else socket.IPV6_RECVPKTINFO,
        )
        self.join_group()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def _set_on_linux(self, level: int, option: int, value: int = 1) -> bool:
        if sys.platform == "linux":
            with suppress(OSError):
                self.socket.setsockopt(level, option, value)
                return True
        return False

    def _bind(self, address: Address) -> None:
        if is_for_many(address):
            # Several receivers on one machine then all get each datagram.
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            self.socket.bind(address.place)
        except OSError as error:
            # At boot the address may be yet to come. On a running network it is a mistake.
            if error.errno != errno.EADDRNOTAVAIL or is_network_up():
                raise
            self._set_on_linux(socket.IPPROTO_IP, _IP_FREEBIND)
            self.socket.bind(address.place)
            self.trouble = f"{address.ip} was not an address of this machine at the start"

    def join_group(self) -> None:
        """If its address is a multicast group. That needs a route, so call this now and then."""
        if not (group := self.address.ip).is_multicast:
            return
        if self.address.family == socket.AF_INET:
            request = (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + bytes(4))
        else:
            interface = struct.pack("=I", self.address.place[3])
            request = (socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group.packed + interface)
        try:
            self.socket.setsockopt(*request)
            self.trouble = ""
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                self.trouble = f"cannot join {group} until it has a route: {error.strerror}"

    def allow_many(self) -> None:
        """Let it send to a broadcast address, and to a multicast group beyond a router."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        if self.address.family == socket.AF_INET:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, _MULTICAST_HOPS)
        else:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, _MULTICAST_HOPS)

    @property
    def overflowed(self) -> int:
        return overflowed(self.socket)

    def waiting(self) -> list[tuple[bytes, Any, Source]]:
        """A batch, each with where it came from and the address to answer from."""
        batch: list[tuple[bytes, Any, Source]] = []
        try:
            while len(batch) < BATCH:
                if self._tells_source:
                    data, control, _, place = self.socket.recvmsg(LARGEST_DATAGRAM, _CONTROL_BYTES)
                    batch.append((data, place, _source_of(control)))
                else:
                    data, place = self.socket.recvfrom(LARGEST_DATAGRAM)
                    batch.append((data, place, ()))
        except OSError:
            # No more waits, or an earlier datagram has caused an error, such as a closed port.
            pass
        return batch

    def send(self, datagrams: list[bytes], to: Any, source: Source = ()) -> None:
        """``to`` is the ``place`` of an address."""
        if not self._segments or len(datagrams) == 1:
            return self._send_each(datagrams, to, source)
        for size, equal in groupby(datagrams, len):
            run, most = list(equal), min(_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES // max(size, 1))
            for at in range(0, len(run), most):
                self._send_together(run[at : at + most], to, source)
        return None

    def _send_together(self, run: list[bytes], to: Any, source: Source) -> None:
        """Datagrams of one size, in one system call."""
        if self._plain_calls:
            self._plain_calls -= 1
        elif len(run) > 1 and run[0]:
            option = (socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("=H", len(run[0])))
            try:
                self.socket.sendmsg(run, [option, *source], 0, to)
                self.trouble = ""
                return
            except OSError as error:
                if error.errno in (errno.EIO, errno.EINVAL, errno.EMSGSIZE):
                    self._plain_calls = _CALLS_BETWEEN_TRIES
        self._send_each(run, to, source)

    def _send_each(self, datagrams: list[bytes], to: Any, source: Source) -> None:
        for datagram in datagrams:
            try:
                self._send_one(datagram, to, source)
                self.trouble = ""
            except OSError as error:
                self.unsent += 1
                self.trouble = (
                    f"cannot send to {Address(self.address.family, to)}: {error.strerror}"
                )

    def _send_one(self, datagram: bytes, to: Any, source: Source) -> None:
        try:
            if source:
                self.socket.sendmsg([datagram], source, 0, to)
            else:
                self.socket.sendto(datagram, to)
        except BlockingIOError:
            # A burst has outrun the wire. To drop the rest of it would cost whole groups.
            select.select([], [self.socket], [], _FULL_BUFFER_SECONDS)
            self.socket.sendmsg([datagram], source, 0, to)
        except OSError:
            if not source:
                raise
            # That address has left this machine.
            self.socket.sendto(datagram, to)


def any_address(family: int, port: int = 0) -> Address:
    return Address(family, ("0.0.0.0" if family == socket.AF_INET else "::", port))
