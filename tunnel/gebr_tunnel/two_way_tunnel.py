"""An end of a two-way link, between a UDP socket to its peer and the user's side."""

import ipaddress
import time
from contextlib import ExitStack
from selectors import EVENT_READ, DefaultSelector
from typing import Any, Self

from gebr_ref.errors import ParameterError

from .sockets import (
    BATCH,
    MOST_BATCHES,
    Address,
    DatagramWriter,
    bound_socket,
    check_no_loop,
    overflowed,
    own_address,
    waiting_with_sources,
)
from .two_way import TwoWayEnd, envelope_of
from .user_sides import UserSide


def _check_reach(bind: Address, peer: Address) -> None:
    if bind.family != peer.family:
        raise ParameterError(f"--bind {bind} and --peer {peer} must both be IPv4, or both IPv6")
    check_no_loop(bind, peer, "--peer")
    own, other = (ipaddress.ip_address(one.place[0]) for one in (bind, peer))
    if own.is_loopback and not other.is_loopback:
        raise ParameterError(
            f"--bind {bind} is on loopback, from where --peer {peer} cannot be reached; "
            "give only a port, or this machine's address on that network"
        )


class TwoWayTunnel:
    """Use it in a ``with`` block.

    With a ``peer`` it hears no one else. Without, its peer is whoever first sends it a frame or a
    keepalive, and another can take that place only once that one has fallen silent.
    """

    def __init__(self, end: TwoWayEnd, side: UserSide, bind: Address, peer: Address | None) -> None:
        if peer:
            _check_reach(bind, peer)
        self.end, self._side, self.bind, self.peer = end, side, bind, peer
        self._is_fixed, self._strangers, self._is_behind = peer is not None, 0, False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._selector = stack.enter_context(DefaultSelector())
            self._socket = stack.enter_context(bound_socket(self.bind))
            self._selector.register(self._socket, EVENT_READ)
            self.bind = own_address(self._socket)
            self.writer = DatagramWriter(self._socket, fits_mtu=True)
            self.side_text = self._side.open(self._selector)
            stack.callback(self._side.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def status(self) -> dict[str, Any]:
        end = self.end
        facts: dict[str, Any] = {
            "peer": self.peer and str(self.peer),
            "hears_peer": end.hears_peer(time.monotonic()),
        }
        facts |= {"r": end.parity, "asks_r": end.request, "loss": end.loss and round(end.loss, 5)}
        own = {"strangers": self._strangers, "frames_unsent": self.writer.unsent}
        return (
            facts
            | end.counters
            | own
            | {"overflowed": overflowed(self._socket)}
            | self._side.counters
        )

    def serve(self, seconds: float) -> None:
        """Carry traffic for so long."""
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            self._carry(max(min(until, self.end.due) - now, 0))
            # Whatever waits in the socket came in time, even if this process was held up.
            if not self._is_behind and (now := time.monotonic()) >= self.end.due:
                self._pass_on(*self.end.time_out(now))

    def finish(self) -> None:
        """Let out all that waits in the sockets, and all that the end still holds."""
        for _ in range(MOST_BATCHES):
            if not self._carry(0):
                break
        self._pass_on(*self.end.finish())

    def _carry(self, seconds: float) -> bool:
        """Wait so long for traffic, and carry a batch from each source. Says if there was any."""
        ready, self._is_behind = self._selector.select(seconds), False
        for key, _ in ready:
            now = time.monotonic()
            if key.data:
                self._pass_on(self.end.send(key.data(), now), [])
            else:
                self._pass_on([], self._from_peer(now))
        return bool(ready)

    def _from_peer(self, now: float) -> list[bytes]:
        batch, datagrams = waiting_with_sources(self._socket), []
        is_taken = self._is_fixed or self.end.hears_peer(now)
        for datagram, place in batch:
            if not is_taken and envelope_of(datagram):
                self.peer, is_taken = Address(self.bind.family, place), True
            if self.peer and place[:2] == self.peer.place[:2]:
                datagrams.append(datagram)
            else:
                self._strangers += 1
        # A flood from strangers must not keep the timers from their turn.
        self._is_behind = len(datagrams) == BATCH
        return self.end.receive(datagrams, now)

    def _pass_on(self, frames: list[bytes], packets: list[bytes]) -> None:
        if self.peer:
            self.writer.send(frames, self.peer)
        for packet in packets:
            self._side.deliver(packet)
