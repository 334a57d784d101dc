"""Where the packets of a two-way tunnel come from and go to: clients, a server, or a TAP device.

Between clients and a server, each packet is a datagram behind four bytes that number its client.
"""

import errno
import os
import secrets
import socket
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from selectors import EVENT_READ, BaseSelector
from typing import Any, Protocol

from gebr_ref.link.ethernet import is_link_local, looks_like_ethernet

from .addresses import Address, Destination
from .peers import Peer
from .sockets import BATCH, LARGEST_DATAGRAM, MOST_BATCHES, Source, UdpPort, new_socket, overflowed
from .tap import dropped_by_tap, open_tap

# A server needs a descriptor for each, of which a process often has 1,024.
DEFAULT_CLIENTS = 1000
_NUMBER_BYTES = 4
# So many packets that are not Ethernet, and none that is, show what the peer is.
_ODD_PACKETS = 3

# It takes packets for a peer, or with None for the only one.
Carry = Callable[[Peer | None, list[bytes]], None]


class UserSide(Protocol):
    """``undelivered`` in its counters is the packets from the peer that had nowhere to go."""

    @property
    def counters(self) -> dict[str, int]: ...

    @property
    def remark(self) -> str: ...

    def open(self, selector: BaseSelector, carry: Carry) -> str:
        """Register all that is to be read, each with a function for that. Says where it is."""

    def deliver(self, peer: Peer, packets: Sequence[bytes]) -> None: ...

    def forget(self, peer: Peer) -> None:
        """Let go of all that it keeps for a peer."""

    def close(self) -> None: ...


class ClientSide(UserSide):
    """Remembers the last ``most_clients`` addresses that sent or got a datagram."""

    def __init__(self, listen: Address, most_clients: int = DEFAULT_CLIENTS) -> None:
        self.listen, self._most_clients = listen, most_clients
        # A client is its own address, and that of this machine which it has called.
        self._numbers = OrderedDict[tuple[Any, Source], bytes]()
        self._clients: dict[bytes, tuple[Any, Source]] = {}
        # After a restart, a late reply must not reach whoever has its client's number now.
        self._next_number = secrets.randbits(8 * _NUMBER_BYTES)
        self._evicted = self._unknown = self._delivered = 0

    @property
    def counters(self) -> dict[str, int]:
        return {
            "evicted": self._evicted,
            "undelivered": self._unknown + self._port.unsent,
            "clients": len(self._clients),
            "user_overflowed": self._port.overflowed,
        }

    @property
    def remark(self) -> str:
        if self._unknown and not self._delivered:
            return "the peer's packets are for no client of this end; the peer needs --to"
        return self._port.trouble

    def open(self, selector: BaseSelector, carry: Carry) -> str:
        self._port, self._carry = UdpPort(self.listen, answers=True), carry
        self.listen = self._port.address
        selector.register(self._port.socket, EVENT_READ, self._read)
        return f"listening on {self.listen}"

    def _number_of(self, client: tuple[Any, Source]) -> bytes:
        if client not in self._numbers:
            if len(self._numbers) == self._most_clients:
                del self._clients[self._numbers.popitem(last=False)[1]]
                self._evicted += 1
            self._next_number = (self._next_number + 1) % (1 << 8 * _NUMBER_BYTES)
            self._numbers[client] = self._next_number.to_bytes(_NUMBER_BYTES, "little")
            self._clients[self._numbers[client]] = client
        self._numbers.move_to_end(client)
        return self._numbers[client]

    def _read(self) -> None:
        batch = self._port.waiting()
        self._carry(None, [self._number_of((place, own)) + data for data, place, own in batch])

    def deliver(self, peer: Peer, packets: Sequence[bytes]) -> None:
        for packet in packets:
            if client := self._clients.get(packet[:_NUMBER_BYTES]):
                self._numbers.move_to_end(client)
                self._port.send([packet[_NUMBER_BYTES:]], *client)
                self._delivered += 1
            else:
                self._unknown += 1

    def forget(self, peer: Peer) -> None:
        """Its clients stay for the next peer."""

    def close(self) -> None:
        self._port.socket.close()


class ServerSide(UserSide):
    """Speaks to the server from a port of its own for each of the last ``most_clients`` clients.

    Two peers may give their clients the same number, so a client is known by both.
    """

    def __init__(self, to: Destination, most_clients: int = DEFAULT_CLIENTS) -> None:
        self._to, self._most_clients, self._server = to, most_clients, to.address
        self._sockets = OrderedDict[tuple[Peer, bytes], socket.socket]()
        self._counters = {"evicted": 0, "undelivered": 0, "user_overflowed": 0}
        self._trouble = ""

    @property
    def counters(self) -> dict[str, int]:
        counters = self._counters | {"clients": len(self._sockets)}
        counters["user_overflowed"] += sum(map(overflowed, self._sockets.values()))
        return counters

    @property
    def remark(self) -> str:
        return self._to.trouble or self._trouble

    def open(self, selector: BaseSelector, carry: Carry) -> str:
        self._selector, self._carry = selector, carry
        return f"serving {self._to}"

    def _close(self, client: tuple[Peer, bytes]) -> None:
        with self._sockets.pop(client) as endpoint:
            self._selector.unregister(endpoint)
            self._counters["user_overflowed"] += overflowed(endpoint)
            for _ in range(MOST_BATCHES):
                if not (unread := self._waiting(endpoint)):
                    break
                self._counters["user_overflowed"] += len(unread)

    def _evict(self) -> None:
        self._close(next(iter(self._sockets)))
        self._counters["evicted"] += 1

    def _new_socket(self, family: int) -> socket.socket:
        if len(self._sockets) == self._most_clients:
            self._evict()
        try:
            return new_socket(family)
        except OSError as error:
            if error.errno != errno.EMFILE or not self._sockets:
                raise
        self._evict()
        return new_socket(family)

    def _socket_of(self, client: tuple[Peer, bytes], packet: bytes) -> socket.socket:
        if client not in self._sockets:
            if not self._server:
                raise OSError(errno.EDESTADDRREQ, "its name is not found yet")
            if looks_like_ethernet(packet):
                self._trouble = "the peer seems to send Ethernet frames, which need --tap here"
            endpoint = self._new_socket(self._server.family)
            try:
                # Connected, it takes replies only from the server.
                endpoint.connect(self._server.place)
            except OSError:
                endpoint.close()
                raise
            self._selector.register(endpoint, EVENT_READ, partial(self._read, client))
            self._sockets[client] = endpoint
        self._sockets.move_to_end(client)
        return self._sockets[client]

    def _count_undelivered(self, error: OSError) -> None:
        self._counters["undelivered"] += 1
        self._trouble = f"a datagram did not reach {self._to}: {error.strerror}"

    def _waiting(self, endpoint: socket.socket) -> list[bytes]:
        batch: list[bytes] = []
        try:
            while len(batch) < BATCH:
                batch.append(endpoint.recv(LARGEST_DATAGRAM))
        except BlockingIOError:
            pass
        except OSError as error:
            # It is about an earlier datagram, which found the server's port closed.
            self._count_undelivered(error)
        return batch

    def _read(self, client: tuple[Peer, bytes]) -> None:
        # It may have been evicted since the selector named it.
        if endpoint := self._sockets.get(client):
            self._sockets.move_to_end(client)
            self._carry(client[0], [client[1] + reply for reply in self._waiting(endpoint)])

    def _send(self, client: tuple[Peer, bytes], packet: bytes) -> None:
        try:
            self._socket_of(client, packet).send(packet[_NUMBER_BYTES:])
            return
        except ConnectionRefusedError as error:
            # That was an earlier datagram's fate, and this one has not left yet.
            self._count_undelivered(error)
        except OSError as error:
            # A connected socket keeps its own address, even when that has left this machine.
            if error.errno not in (errno.ENETUNREACH, errno.EINVAL) or client not in self._sockets:
                raise
            self._close(client)
        self._socket_of(client, packet).send(packet[_NUMBER_BYTES:])

    def deliver(self, peer: Peer, packets: Sequence[bytes]) -> None:
        if self._to.address is not self._server:
            self._server = self._to.address
            self.close()
        for packet in packets:
            try:
                if len(packet) < _NUMBER_BYTES:
                    raise OSError(errno.EBADMSG, "the peer gave it no client's number")
                self._send((peer, packet[:_NUMBER_BYTES]), packet)
            except OSError as error:
                self._count_undelivered(error)

    def forget(self, peer: Peer) -> None:
        for client in [client for client in self._sockets if client[0] is peer]:
            self._close(client)

    def close(self) -> None:
        for client in list(self._sockets):
            self._close(client)


class TapSide(UserSide):
    """Each packet is an Ethernet frame with no FCS. ``filtered`` counts the link-local ones."""

    def __init__(self, name: str) -> None:
        self._name, self._counters = name, {"undelivered": 0, "filtered": 0}
        self._odd_packets, self._has_ethernet = 0, False

    @property
    def counters(self) -> dict[str, int]:
        return self._counters | {"user_overflowed": dropped_by_tap(self._name) - self._dropped}

    @property
    def remark(self) -> str:
        is_wrong = self._odd_packets >= _ODD_PACKETS and not self._has_ethernet
        return "the peer's packets seem not to be Ethernet frames; it needs --tap too" * is_wrong

    def open(self, selector: BaseSelector, carry: Carry) -> str:
        self._descriptor, self._carry = open_tap(self._name), carry
        self._dropped = dropped_by_tap(self._name)
        selector.register(self._descriptor, EVENT_READ, self._read)
        return f"carrying the frames of {self._name}"

    def _bridged(self, frames: Sequence[bytes]) -> list[bytes]:
        kept = [frame for frame in frames if not is_link_local(frame)]
        self._counters["filtered"] += len(frames) - len(kept)
        return kept

    def _read(self) -> None:
        frames: list[bytes] = []
        with suppress(BlockingIOError):
            while len(frames) < BATCH:
                frames.append(os.read(self._descriptor, LARGEST_DATAGRAM))
        self._carry(None, self._bridged(frames))

    def deliver(self, peer: Peer, packets: Sequence[bytes]) -> None:
        if not self._has_ethernet:
            self._has_ethernet = any(map(looks_like_ethernet, packets))
            self._odd_packets += len(packets)
        for packet in self._bridged(packets):
            try:
                os.write(self._descriptor, packet)
            except OSError:
                self._counters["undelivered"] += 1

    def forget(self, peer: Peer) -> None:
        """It keeps nothing for one."""

    def close(self) -> None:
        os.close(self._descriptor)
