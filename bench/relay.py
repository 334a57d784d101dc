"""A wide-area path between two UDP ports on loopback, in a process of its own."""

import multiprocessing
import random
import select
import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from gebr_tunnel.addresses import HEADER_BYTES, LOOPBACK
from gebr_tunnel.sockets import LARGEST_DATAGRAM, new_socket


@dataclass(frozen=True)
class WanPath:
    """The same each way. ``rate`` is in bits a second of IP, behind a queue of one round trip."""

    round_trip: float
    loss: float = 0
    rate: float | None = None


class Direction:
    """One way of a path, with no clock of its own. Random loss comes after the queue."""

    def __init__(self, path: WanPath, seed: int = 1) -> None:
        self._path, self._rng, self._free_at = path, random.Random(seed), 0.0
        self.flying = deque[tuple[float, bytes]]()

    def add(self, datagram: bytes, now: float) -> None:
        path = self._path
        if path.rate:
            if self._free_at - now > path.round_trip:
                return
            seconds = 8 * (len(datagram) + HEADER_BYTES[4]) / path.rate
            now = self._free_at = max(self._free_at, now) + seconds
        if self._rng.random() >= path.loss:
            self.flying.append((now + path.round_trip / 2, datagram))

    def arrived(self, now: float) -> list[bytes]:
        datagrams = []
        while self.flying and self.flying[0][0] <= now:
            datagrams.append(self.flying.popleft()[1])
        return datagrams


def loopback_socket() -> socket.socket:
    endpoint = new_socket(socket.AF_INET)
    endpoint.bind((LOOPBACK, 0))
    return endpoint


def port_of(endpoint: socket.socket) -> int:
    return endpoint.getsockname()[1]


class Relay:
    """From its ``port`` to the port ``to``, and back. Use it in a ``with`` block.

    ``carried.value`` is the bytes of UDP payload that it was given for the far end. Setting
    ``drops.value`` makes it drop the next of those datagrams that has so many bytes or more.
    """

    def __init__(self, path: WanPath, to: int) -> None:
        self._path, self._to = path, (LOOPBACK, to)
        self._context = multiprocessing.get_context("fork")
        self.carried, self.drops = (self._context.RawValue("q", 0) for _ in range(2))

    def __enter__(self) -> Self:
        with loopback_socket() as near, loopback_socket() as far:
            self.port = port_of(near)
            self._process = self._context.Process(target=self._run, args=(near, far), daemon=True)
            self._process.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()

    def _run(self, near: socket.socket, far: socket.socket) -> None:
        out, back = Direction(self._path, 1), Direction(self._path, 2)
        caller: Any = None
        while True:
            due = min((way.flying[0][0] for way in (out, back) if way.flying), default=None)
            wait = due and max(due - time.monotonic(), 0)
            for endpoint in select.select([near, far], [], [], wait)[0]:
                with suppress(OSError):
                    datagram, source = endpoint.recvfrom(LARGEST_DATAGRAM)
                    if endpoint is far:
                        back.add(datagram, time.monotonic())
                    elif 0 < self.drops.value <= len(datagram):
                        self.drops.value = 0
                    else:
                        caller = source
                        self.carried.value += len(datagram)
                        out.add(datagram, time.monotonic())
            for endpoint, way, to in ((far, out, self._to), (near, back, caller)):
                for datagram in way.arrived(time.monotonic()):
                    if to:
                        endpoint.sendto(datagram, to)
