"""The ends of a link, as a tunnel drives them."""

from collections.abc import Sequence
from typing import Protocol

from .receiver import Receiver
from .sender import Sender
from .settings import PacketLink

# An end has nothing left to give after this many timeouts in a row.
MOST_TIMEOUTS = 2


class End(Protocol):
    @property
    def counters(self) -> dict[str, int]: ...

    @property
    def activity(self) -> int:
        """Changes whenever the timeout should start again."""

    @property
    def remark(self) -> str:
        """Why the last datagram that was refused was, if that is known."""

    def take(self, datagrams: Sequence[bytes]) -> list[bytes]: ...

    def time_out(self) -> list[bytes]: ...


class SendingEnd:
    remark = ""

    def __init__(self, link: PacketLink) -> None:
        self._sender, self.activity = Sender(link), 0
        self.counters = self._sender.counters

    def take(self, datagrams: Sequence[bytes]) -> list[bytes]:
        self.activity += any(datagrams)
        return [frame for packet in datagrams for frame in self._sender.send(packet)]

    def time_out(self) -> list[bytes]:
        return self._sender.flush()


class ReceivingEnd:
    def __init__(self, link: PacketLink) -> None:
        self._receiver, self._waited_at = Receiver(link), -1
        self.counters = self._receiver.counters

    @property
    def activity(self) -> int:
        return self._receiver.fresh

    @property
    def remark(self) -> str:
        return self._receiver.refusal

    def take(self, datagrams: Sequence[bytes]) -> list[bytes]:
        return [packet for frame in datagrams for packet in self._receiver.receive(frame)]

    def time_out(self) -> list[bytes]:
        if self._receiver.awaits_parity and self._waited_at != self.activity:
            self._waited_at = self.activity
            return []
        return self._receiver.flush()
