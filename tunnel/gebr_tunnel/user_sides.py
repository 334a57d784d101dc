"""Where the packets of a two-way tunnel come from and go to: clients, a server, or a TAP device.

Between clients and a server, each packet is a datagram behind four bytes that number its client.
"""

import errno
import os
import secrets
import socket
from collections import OrderedDict
from contextlib import suppress
from selectors import EVENT_READ, BaseSelector
from typing import Any, Protocol

from .sockets import (
    BATCH,
    LARGEST_DATAGRAM,
    Address,
    bound_socket,
    overflowed,
    own_address,
    waiting_with_sources,
)
from .tap import open_tap

# A server needs a descriptor for each, of which a process often has 1,024.
DEFAULT_CLIENTS = 1000
_NUMBER_BYTES = 4


class UserSide(Protocol):
    """``undelivered`` in its counters is the packets from the peer that had nowhere to go."""

    @property
    def counters(self) -> dict[str, int]: ...

    def open(self, selector: BaseSelector) -> str:
        """Register all that is to be read, each with a function for that. Says where it is."""

    def deliver(self, packet: bytes) -> None: ...

    def close(self) -> None: ...


class ClientSide:
    """Remembers the last ``most_clients`` addresses that sent or got a datagram."""

    def __init__(self, listen: Address, most_clients: int = DEFAULT_CLIENTS) -> None:
        self.listen, self._most_clients = listen, most_clients
        self._numbers: OrderedDict[Any, bytes] = OrderedDict()
        self._places: dict[bytes, Any] = {}
        # After a restart, a late reply must not reach whoever has its client's number now.
        self._next_number = secrets.randbits(8 * _NUMBER_BYTES)
        self._counters = {"evicted": 0, "undelivered": 0}

    @property
    def counters(self) -> dict[str, int]:
        more = {"clients": len(self._places), "user_overflowed": overflowed(self._socket)}
        return self._counters | more

    def open(self, selector: BaseSelector) -> str:
        self._socket = bound_socket(self.listen)
        self.listen = own_address(self._socket)
        selector.register(self._socket, EVENT_READ, self._read)
        return f"listening on {self.listen}"

    def _number_of(self, place: Any) -> bytes:
        if place not in self._numbers:
            if len(self._numbers) == self._most_clients:
                del self._places[self._numbers.popitem(last=False)[1]]
                self._counters["evicted"] += 1
            self._next_number = (self._next_number + 1) % (1 << 8 * _NUMBER_BYTES)
            self._numbers[place] = self._next_number.to_bytes(_NUMBER_BYTES, "little")
            self._places[self._numbers[place]] = place
        self._numbers.move_to_end(place)
        return self._numbers[place]

    def _read(self) -> list[bytes]:
        batch = waiting_with_sources(self._socket)
        return [self._number_of(place) + datagram for datagram, place in batch]

    def deliver(self, packet: bytes) -> None:
        try:
            place = self._places[packet[:_NUMBER_BYTES]]
            self._numbers.move_to_end(place)
            self._socket.sendto(packet[_NUMBER_BYTES:], place)
        except (KeyError, OSError):
            self._counters["undelivered"] += 1

    def close(self) -> None:
        self._socket.close()


class ServerSide:
    """Speaks to the server from a port of its own for each of the last ``most_clients`` clients."""

    def __init__(self, to: Address, most_clients: int = DEFAULT_CLIENTS) -> None:
        self._to, self._most_clients = to, most_clients
        self._sockets: OrderedDict[bytes, socket.socket] = OrderedDict()
        self._counters = {"evicted": 0, "undelivered": 0}

    @property
    def counters(self) -> dict[str, int]:
        return self._counters | {"clients": len(self._sockets)}

    def open(self, selector: BaseSelector) -> str:
        self._selector = selector
        return f"serving {self._to}"

    def _evict(self) -> None:
        _, endpoint = self._sockets.popitem(last=False)
        self._selector.unregister(endpoint)
        endpoint.close()
        self._counters["evicted"] += 1

    def _new_socket(self) -> socket.socket:
        if len(self._sockets) == self._most_clients:
            self._evict()
        try:
            return socket.socket(self._to.family, socket.SOCK_DGRAM)
        except OSError as error:
            if error.errno != errno.EMFILE or not self._sockets:
                raise
        self._evict()
        return socket.socket(self._to.family, socket.SOCK_DGRAM)

    def _socket_of(self, number: bytes) -> socket.socket:
        if number not in self._sockets:
            endpoint = self._new_socket()
            try:
                # Connected, it takes replies only from the server.
                endpoint.connect(self._to.place)
            except OSError:
                endpoint.close()
                raise
            endpoint.setblocking(False)
            self._selector.register(endpoint, EVENT_READ, lambda: self._read(number))
            self._sockets[number] = endpoint
        self._sockets.move_to_end(number)
        return self._sockets[number]

    def _read(self, number: bytes) -> list[bytes]:
        # It may have been evicted since the selector named it.
        if number not in self._sockets:
            return []
        return [number + datagram for datagram, _ in waiting_with_sources(self._socket_of(number))]

    def deliver(self, packet: bytes) -> None:
        if len(packet) >= _NUMBER_BYTES:
            # The first try may only report that the port was closed to an earlier datagram.
            for _ in range(2):
                with suppress(OSError):
                    self._socket_of(packet[:_NUMBER_BYTES]).send(packet[_NUMBER_BYTES:])
                    return
        self._counters["undelivered"] += 1

    def close(self) -> None:
        for endpoint in self._sockets.values():
            endpoint.close()


class TapSide:
    """Each packet is an Ethernet frame with no FCS."""

    def __init__(self, name: str) -> None:
        self._name, self.counters = name, {"undelivered": 0}

    def open(self, selector: BaseSelector) -> str:
        self._descriptor = open_tap(self._name)
        selector.register(self._descriptor, EVENT_READ, self._read)
        return f"carrying the frames of {self._name}"

    def _read(self) -> list[bytes]:
        frames: list[bytes] = []
        with suppress(BlockingIOError):
            while len(frames) < BATCH:
                frames.append(os.read(self._descriptor, LARGEST_DATAGRAM))
        return frames

    def deliver(self, packet: bytes) -> None:
        try:
            os.write(self._descriptor, packet)
        except OSError:
            self.counters["undelivered"] += 1

    def close(self) -> None:
        os.close(self._descriptor)
