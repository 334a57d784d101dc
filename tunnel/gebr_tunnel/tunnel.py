"""An end of a one-way link between two UDP sockets."""

import select
import socket
import time
from contextlib import ExitStack, suppress
from typing import Self

from .ends import End
from .sockets import (
    BATCH,
    LARGEST_DATAGRAM,
    MOST_BATCHES,
    Address,
    DatagramWriter,
    bound_socket,
    check_no_loop,
    overflowed,
    own_address,
)


class Tunnel:
    """Use it in a ``with`` block. ``fits_mtu`` is for its ``writer``."""

    def __init__(self, listen: Address, to: Address, *, fits_mtu: bool = False) -> None:
        check_no_loop(listen, to)
        self.listen, self._to, self._fits_mtu = listen, to, fits_mtu

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._in = stack.enter_context(bound_socket(self.listen))
            out = stack.enter_context(socket.socket(self._to.family, socket.SOCK_DGRAM))
            self.writer = DatagramWriter(out, fits_mtu=self._fits_mtu)
            self.listen = own_address(self._in)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def overflowed(self) -> int:
        return overflowed(self._in)

    def serve(self, end: End, seconds: float) -> None:
        """Carry traffic for so long."""
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            if batch := self._waiting():
                self._send(end.take(batch, now))
            # Whatever waits in the socket came in time, even if this process was held up.
            if len(batch) < BATCH and now >= end.due:
                self._send(end.time_out(now))
            elif not batch:
                select.select([self._in], [], [], max(min(until, end.due) - now, 0))

    def finish(self, end: End) -> None:
        """Let out all that waits in the socket, and all that the end still holds."""
        for _ in range(MOST_BATCHES):
            if not (batch := self._waiting()):
                break
            self._send(end.take(batch, time.monotonic()))
        self._send(end.finish())

    def _waiting(self) -> list[bytes]:
        batch: list[bytes] = []
        with suppress(BlockingIOError):
            while len(batch) < BATCH:
                batch.append(self._in.recv(LARGEST_DATAGRAM))
        return batch

    def _send(self, datagrams: list[bytes]) -> None:
        self.writer.send(datagrams, self._to)
