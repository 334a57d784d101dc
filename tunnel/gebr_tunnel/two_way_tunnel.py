"""An end of a two-way link, between a UDP socket to its peers and the user's side."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import groupby
from math import inf
from operator import itemgetter
from selectors import EVENT_READ, DefaultSelector
from typing import Any, Self

from gebr_ref.errors import GebrError
from gebr_ref.link.groups import MOST_HELD_BYTES

from .addresses import HEADER_BYTES, Address, Destination, mtu_remark, path_mtu
from .framing import LONGEST_HOLD, ReadPause
from .pacer import Pacer
from .peer_port import Binding
from .peers import Peer, PeerTable
from .presence import LATE_SECONDS
from .sockets import BATCH, MOST_BATCHES, Source
from .two_way import EndOptions, TwoWayEnd
from .user_sides import UserSide

# How often names, MTUs and silent peers are looked at.
_UPKEEP_SECONDS = 0.5
_LOOKUP_SECONDS = 1


class TwoWayTunnel:
    """Use it in a ``with`` block.

    If its ``binding`` has a peer, it hears no one else. Otherwise it serves up to ``most_peers``
    that call it. ``server`` is where its side sends to, if that is to be looked up again.
    """

    def __init__(
        self,
        options: EndOptions,
        side: UserSide,
        binding: Binding,
        most_peers: int = 1,
        server: Destination | None = None,
    ) -> None:
        self._options, self._side, self._binding, self._server = options, side, binding, server
        self._pacer = Pacer[Peer](options.rate, options.link) if options.rate else None
        self.peers = PeerTable(most_peers, self._new_end, self._let_go)
        self._counters = {"unsent": 0, "strangers": 0, "frames_unsent": 0, "overflowed": 0}
        self._remarks: dict[str, str] = {}
        self._dues: dict[Peer, float] = {}
        self._upkeep_due = -inf
        self._is_behind, self._carried = False, 0
        longest = LONGEST_HOLD if options.hold is None else min(options.hold, LONGEST_HOLD)
        # An end that adapts needs to see when each frame comes.
        self._pause = ReadPause(0 if options.parity_chooser else longest)

    def _new_end(self) -> TwoWayEnd:
        self._upkeep_due = -inf
        pacing = self._pacer.round_seconds if self._pacer else 0
        return TwoWayEnd(self._options, calls=bool(self._binding.peer), pacing=pacing)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._selector = stack.enter_context(DefaultSelector())
            self._open_port()
            stack.callback(lambda: self.port.socket.close())
            self.side_text = self._side.open(self._selector, self._from_user)
            stack.callback(self._side.close)
            self._stack = stack.pop_all()
        self._follow_peer(time.monotonic())
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _open_port(self) -> None:
        self.port, self._bound_for = self._binding.open(), self._binding.wanted
        self._selector.register(self.port.socket, EVENT_READ, self._from_peers)
        if self._pacer:
            self._pacer.set_family(self.port.address.family)

    def status(self) -> dict[str, Any]:
        """The counters are of all peers. The facts before them are of the oldest that is heard."""
        now, peers = time.monotonic(), self.peers.at.values()
        heard = [peer for peer in peers if peer.end.presence.hears_peer(now)]
        peer = next(iter(heard or peers), None)
        end = peer.end if peer else TwoWayEnd(self._options)
        status: dict[str, Any] = {"peer": peer and str(self._address(peer.place))}
        status |= {"hears_peer": bool(heard), "peers": len(heard)}
        status |= {"r": end.parity, "asks_r": end.request, "loss": end.loss and round(end.loss, 5)}
        status |= self.peers.counters
        for name, count in self._counters.items():
            status[name] = status.get(name, 0) + count
        status["frames_unsent"] += self.port.unsent
        status["overflowed"] += self.port.overflowed
        remarks = [remark for one in heard or peers for remark in one.end.remarks(now)]
        remarks += [*self._remarks.values(), self.port.trouble, self._side.remark]
        remarks.append(self._binding.peer.trouble if self._binding.peer and not heard else "")
        return (
            status | self._side.counters | {"remarks": list(filter(None, dict.fromkeys(remarks)))}
        )

    def _address(self, place: Any) -> Address:
        return Address(self.port.address.family, place)

    def serve(self, seconds: float) -> None:
        """Carry traffic for so long."""
        now = time.monotonic()
        until = now + seconds
        while now < until:
            if now >= self._upkeep_due:
                self._keep_up(now)
            self._carry(max(min(until, self._due) - now, 0))
            # Whatever waits in the socket came in time, even if this process was held up.
            if (now := time.monotonic()) >= self._due and not self._is_behind:
                self._time_out(now)
            pause, self._carried = self._pause.after(self._carried, now), 0
            if not self._is_behind and (pause := min(pause, self._due - now)) > 0:
                time.sleep(pause)
                now += pause

    @property
    def _due(self) -> float:
        return min(inf, self._pacer.due if self._pacer else inf, *self._dues.values())

    def finish(self) -> None:
        """Let out all that waits in the sockets, and all that the ends still hold."""
        for _ in range(MOST_BATCHES):
            if not self._carry(0):
                break
        for peer in self.peers.at.values():
            self._pass_on(peer, *peer.end.finish())
        while self._pacer and self._pacer.due < inf:
            time.sleep(max(self._pacer.due - time.monotonic(), 0))
            self._release(time.monotonic())

    def _carry(self, seconds: float) -> bool:
        """Wait so long for traffic, and carry a batch from each source. Says if there was any."""
        ready, self._is_behind = self._selector.select(seconds), False
        for key, _ in ready:
            key.data()
        return bool(ready)

    def _time_out(self, now: float) -> None:
        self._release(now)
        for peer in self.peers.at.values():
            if now >= peer.end.due:
                self._pass_on(peer, *peer.end.time_out(now))

    def _keep_up(self, now: float) -> None:
        self._follow_peer(now)
        if self._server:
            self._server.refresh(now, _LOOKUP_SECONDS)
        self.peers.drop_long_silent(now)
        self._remarks.pop("mtu", None)
        for peer in self.peers.at.values():
            address = self._address(peer.place)
            if mtu := path_mtu(address):
                peer.end.fit(mtu - HEADER_BYTES[address.ip.version])
                if remark := mtu_remark(self._options.link, address, mtu):
                    self._remarks["mtu"] = f"{remark}, so this end sends shorter frames"
            packets = peer.end.receiver.limit_memory(MOST_HELD_BYTES // len(self.peers.at))
            self._pass_on(peer, [], list(filter(None, packets)))
        self._upkeep_due = now + _UPKEEP_SECONDS

    def _follow_peer(self, now: float) -> None:
        """A peer's name is looked up again while that is not heard."""
        if not (given := self._binding.peer):
            return
        peer = self._only_peer()
        if not peer or now - peer.end.presence.last_heard > LATE_SECONDS:
            given.refresh(now, _LOOKUP_SECONDS)
        if not (address := given.address) or (peer and peer.place == address.place):
            return
        if self._binding.wanted != self._bound_for:
            old = self.port
            with suppress(GebrError):
                self._open_port()
                self._counters["frames_unsent"] += old.unsent
                self._counters["overflowed"] += old.overflowed
                self._selector.unregister(old.socket)
                old.socket.close()
        if peer:
            self.peers.drop(peer)
        self._dues[self.peers.add(address.place)] = now

    def _only_peer(self) -> Peer | None:
        return next(iter(self.peers.at.values()), None)

    def _let_go(self, peer: Peer) -> None:
        self._pass_on(peer, [], peer.end.finish()[1])
        self._side.forget(peer)
        del self._dues[peer]

    def _from_user(self, peer: Peer | None, packets: Sequence[bytes]) -> None:
        if not (peer := peer or self._only_peer()):
            self._counters["unsent"] += len(packets)
            return
        if self._pacer and len(admitted := self._pacer.admitted(peer, packets)) < len(packets):
            self._counters["unsent"] += len(packets) - len(admitted)
            self._remarks["rate"] = "some packets came faster than --rate carries them"
            packets = admitted
        if packets:
            self._carried += len(packets)
            self._pass_on(peer, peer.end.send(packets, time.monotonic()), [])

    def _from_peers(self) -> None:
        batch, now, strangers = self.port.waiting(), time.monotonic(), self._counters["strangers"]
        for (place, source), run in groupby(batch, itemgetter(1, 2)):
            datagrams, peer = [data for data, _, _ in run], self.peers.at.get(place[:2])
            if peer and (self._binding.peer or peer.end.receiver.fresh):
                peer.source, peer.claim = source, (None, 0)
                self._pass_on(peer, [], peer.end.receive(datagrams, now))
            elif self._binding.peer:
                self._turn_away(place, "it is not the --peer", len(datagrams))
            else:
                for datagram in datagrams:
                    self._from_new_address(datagram, place, source, now)
        # A flood from strangers must not keep the timers from their turn.
        self._is_behind = len(batch) == BATCH and strangers == self._counters["strangers"]

    def _from_new_address(self, datagram: bytes, place: Any, source: Source, now: float) -> None:
        peer, is_recent = self.peers.sender_of(datagram, place, now)
        if not peer:
            return self._turn_away(place, self.peers.refusal, 1)
        fresh, packets = peer.end.receiver.fresh, peer.end.receive([datagram], now)
        if peer.place[:2] != place[:2] and is_recent and peer.end.receiver.fresh > fresh:
            self.peers.claim(peer, place)
        if peer.place[:2] == place[:2]:
            peer.source = source
        return self._pass_on(peer, [], packets)

    def _turn_away(self, place: Any, cause: str, count: int) -> None:
        self._counters["strangers"] += count
        self._remarks["stranger"] = f"{self._address(place)} was turned away since {cause}"

    def _pass_on(self, peer: Peer, datagrams: list[bytes], packets: list[bytes]) -> None:
        if datagrams and self._pacer:
            self._pace(self._pacer, peer, datagrams)
        elif datagrams:
            self.port.send(datagrams, peer.place, peer.source)
        if packets:
            self._carried += len(packets)
            self._side.deliver(peer, packets)
        self._dues[peer] = peer.end.due

    def _pace(self, pacer: Pacer[Peer], peer: Peer, datagrams: list[bytes]) -> None:
        pacer.add(peer, datagrams)
        peer.end.backlog = pacer.backlog(peer)
        self._release(time.monotonic())

    def _release(self, now: float) -> None:
        if pacer := self._pacer:
            for peer, frames in pacer.release(now).items():
                self.port.send(frames, peer.place, peer.source)
                peer.end.backlog = pacer.backlog(peer)
                if peer in self._dues:
                    self._dues[peer] = peer.end.due
