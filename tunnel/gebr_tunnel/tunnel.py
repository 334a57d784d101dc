"""An end of a one-way link between two UDP sockets."""

import select
import time
from math import inf
from typing import Self

from gebr_ref.link.settings import PacketLink

from .addresses import Address, Destination, check_no_loop, mtu_remark, path_mtu
from .ends import End
from .pacer import Pacer
from .sockets import BATCH, MOST_BATCHES, UdpPort, any_address

# How often a name is looked up again, and a multicast group is joined if that has failed.
_UPKEEP_SECONDS = 1


class Tunnel:
    """Use it in a ``with`` block. A sender gives its ``link``, and any ``rate`` in bits/s."""

    def __init__(
        self,
        listen: Address,
        to: Destination,
        link: PacketLink | None = None,
        rate: float | None = None,
    ) -> None:
        check_no_loop(listen, to.address)
        self.listen, self._to, self._link = listen, to, link
        self._pacer = Pacer[None](rate, link) if rate and link else None
        # By family, which a name's address may change.
        self._outputs: dict[int, UdpPort] = {}
        self._unsent = self._over_rate = 0
        self._upkeep_due = -inf

    def __enter__(self) -> Self:
        self._in = UdpPort(self.listen)
        self.listen = self._in.address
        return self

    def __exit__(self, *_: object) -> None:
        for port in (self._in, *self._outputs.values()):
            port.socket.close()

    @property
    def counters(self) -> dict[str, int]:
        unsent = self._unsent + self._over_rate + sum(one.unsent for one in self._outputs.values())
        return {"unsent": unsent, "overflowed": self._in.overflowed}

    @property
    def remarks(self) -> list[str]:
        remarks = [port.trouble for port in (self._in, *self._outputs.values())]
        if self._in.overflowed:
            remarks.append("the socket overflowed, since datagrams came faster than they were read")
        if self._over_rate:
            remarks.append("some packets came faster than --rate carries them")
        if self._link and (to := self._to.address):
            mtu = path_mtu(to)
            if remark := mtu_remark(self._link, to, mtu):
                remarks.append(f"{remark}, so they are fragmented; give --mtu {mtu}")
        return list(filter(None, [*remarks, self._to.trouble]))

    def serve(self, end: End, seconds: float) -> None:
        """Carry traffic for so long."""
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            if now >= self._upkeep_due:
                self._upkeep_due = now + _UPKEEP_SECONDS
                self._to.refresh(now, 0)
                self._in.join_group()
            taken = self._take(end, now)
            # While frames wait to leave, to close the next one early would gain nothing.
            due = self._release(now) or end.due
            # Whatever waits in the socket came in time, even if this process was held up.
            if taken < BATCH and now >= due:
                self._pass_on(end.time_out(now))
            elif not taken:
                select.select([self._in.socket], [], [], max(min(until, due) - now, 0))

    def finish(self, end: End) -> None:
        """Let out all that waits in the socket, and all that the end still holds."""
        for _ in range(MOST_BATCHES):
            if not self._take(end, time.monotonic()):
                break
        self._pass_on(end.finish())
        while due := self._release(time.monotonic()):
            time.sleep(max(due - time.monotonic(), 0))

    def _take(self, end: End, now: float) -> int:
        batch = [data for data, _, _ in self._in.waiting()]
        admitted = self._pacer.admitted(None, batch) if self._pacer else batch
        self._over_rate += len(batch) - len(admitted)
        if admitted:
            self._pass_on(end.take(admitted, now))
        return len(batch)

    def _pass_on(self, datagrams: list[bytes]) -> None:
        if self._pacer:
            self._pacer.add(None, datagrams)
        elif datagrams:
            self._send(datagrams)

    def _release(self, now: float) -> float | None:
        """Returns when the next frame may leave, if one waits."""
        if not self._pacer:
            return None
        for frames in self._pacer.release(now).values():
            self._send(frames)
        return self._pacer.due if self._pacer.due < inf else None

    def _send(self, datagrams: list[bytes]) -> None:
        if not (to := self._to.address):
            self._unsent += len(datagrams)
            return
        if to.family not in self._outputs:
            fits_mtu = self._link is not None and self._link.format == 2
            self._outputs[to.family] = UdpPort(any_address(to.family), fits_mtu=fits_mtu)
            self._outputs[to.family].allow_many()
            if self._pacer:
                self._pacer.set_family(to.family)
        self._outputs[to.family].send(datagrams, to.place)
