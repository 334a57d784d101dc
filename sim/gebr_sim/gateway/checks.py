"""What the gateway's bench checks. The peer is the software end of the link."""

import random
from collections import Counter
from math import ceil
from typing import Any

from gebr_hdl import Design
from gebr_hdl.link.gateway.gateway import end_of
from gebr_hdl.link.rules import link_of
from gebr_hdl.link.variants import receiver_blocks
from gebr_ref import Receiver, Sender
from gebr_ref.link import ethernet
from gebr_ref.link.envelope import SILENT_SECONDS, keepalive
from gebr_ref.link.ethernet import arp_frame, ping_frame, udp_frame, udp_payload
from gebr_ref.link.status import GATEWAY_COUNTERS, STATUS_BYTES, USER_WORDS, Status, read_status

from ..link.scoreboard import quiet_clocks
from ..scoreboard import Mismatch
from ..traffic.gateway import LONGEST_PING_REST, Hosts, unwanted_frames
from ..traffic.scenarios import LONGEST_TIMEOUT, scenarios_for
from .driver import GatewayDriver

_SESSION = 0x1234
# Where those of IP and ICMP lie in a ping.
_CHECKSUMS = (24, 36)
# A check that takes more clocks than this would take many minutes.
_LONGEST_CHECK = 200_000
# The responder takes a few clocks for each byte of the longest ping.
_ANSWER_CLOCKS = 8000


def _expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        raise Mismatch(f"{what}: expected {wanted!r:.300}, and got {got!r:.300}")


class GatewayChecks:
    """Each public method resets the core, checks one thing, and returns a line that says what."""

    def __init__(self, dut: Any, design: Design, seed: int, effort: float) -> None:
        core, self._rng = design.core, random.Random(seed)
        self._design, self._link, self._size = (
            design,
            link_of(core),
            core.options["data_width"] // 8,
        )
        link, receiver = self._link, end_of(core, "receiver")
        self._sending = scenarios_for(end_of(core, "sender"), seed, effort)
        self._second, self._frames = round(core.options["clock_mhz"] * 1e6), link.k + link.r
        self._blocks = blocks = receiver_blocks(core)
        self._spacing = ceil(
            max(blocks.wire_clocks, design.describe()["receiving_clocks"] / self._frames)
        )
        self._round = self._spacing * self._frames * link.interleave
        waits = blocks.wait_clocks > 3 * self._round
        self._repairs = waits and not blocks.plan.skips
        self.latency, self.clocks_per_group = 0, 0.0
        quiet = quiet_clocks(receiver) + _ANSWER_CLOCKS
        self._driver = GatewayDriver(dut, design, self._rng, quiet)

    async def _begin(
        self, pauses: float = 0, *, is_routed: bool = False, resolves: bool = True
    ) -> None:
        driver, hosts = self._driver, Hosts.at_random(self._rng)
        self._hosts, self._us = hosts, hosts.gateway
        self._hop = hosts.router if is_routed else hosts.peer
        self._peer = hosts.peer._replace(mac=self._hop.mac)
        self._asking = arp_frame(self._us, self._hop, ethernet.ARP_REQUEST)
        self._user_words = tuple(self._rng.getrandbits(32) for _ in range(USER_WORDS))
        user = sum(word << 32 * at for at, word in enumerate(self._user_words))
        driver.drive(hosts.port_values(is_routed))
        driver.drive({"cfg_session": _SESSION, "flush": 0, "status_user": user})
        await driver.reset(pauses)
        self._sorted = 0
        self._link_frames: list[tuple[int, bytes]] = []
        self._answers: list[bytes] = []
        self._unasked: Counter[str] = Counter()
        await driver.until("the ARP request", lambda: self._sort()._unasked["arp"])
        if resolves:
            await self._resolve()

    async def _resolve(self) -> None:
        self._feed(arp_frame(self._hop, self._us, ethernet.ARP_REPLY))
        await self._driver.until("is_resolved", lambda: self._driver.read("is_resolved"))

    def _sort(self) -> "GatewayChecks":
        """File the frames that the core has sent since the last call."""
        sink = self._driver.mac_out
        for frame, end in zip(sink.packets[self._sorted :], sink.ends[self._sorted :], strict=True):
            payload = udp_payload(frame, self._us, self._peer)
            if frame == self._asking or payload == keepalive(self._link):
                self._unasked["keepalive" if payload else "arp"] += 1
            elif payload:
                self._link_frames.append((end, payload))
            else:
                self._answers.append(frame)
        self._sorted = len(sink.packets)
        return self

    def _feed(self, frame: bytes, clocks: int = 0) -> None:
        """A MAC may leave padding of any bytes after it, and the FCS."""
        extra = self._rng.randbytes(self._rng.choice([0, 4, self._rng.randrange(20)]))
        self._driver.mac_in.add(frame + extra, clocks=clocks)

    def _feed_link(self, frames: list[bytes], lost: range = range(0)) -> None:
        """At line rate. ``lost`` is the columns that each group loses."""
        for at, frame in enumerate(frames):
            if at // self._link.interleave % self._frames in lost:
                self._driver.mac_in.pause(self._spacing)
            else:
                has_checksum = self._rng.random() < 0.8
                self._feed(
                    udp_frame(self._peer, self._us, frame, has_checksum=has_checksum), self._spacing
                )

    async def _answer_to(self, request: bytes) -> bytes:
        self._feed(request)
        await self._driver.until("an answer", lambda: self._sort()._answers)
        return self._answers.pop(0)

    async def _send(self, packets: list[bytes]) -> list[bytes]:
        """The frames that carry them, once those have been found to give the packets back."""
        driver, peer, delivered = self._driver, Receiver(), list[bytes]()
        start = taken = len(self._sort()._link_frames)
        for packet in packets:
            driver.user_in.add(packet)
        await driver.until("tready", lambda: not driver.user_in.is_busy)
        driver.drive({"flush": 1})
        await driver.run(1)
        driver.drive({"flush": 0})
        # A receiver that joins late waits for the frames before, so it is given those too.
        for _, frame in self._link_frames[:start]:
            peer.receive(frame)

        def is_complete() -> bool:
            nonlocal taken
            for _, frame in self._sort()._link_frames[taken:]:
                delivered.extend(peer.receive(frame))
                taken += 1
            return len(delivered) >= len(packets) and not peer.awaits_parity

        await driver.until("a packet at the peer", is_complete)
        await driver.run(4 * self._spacing * self._link.r * self._link.interleave)
        is_complete()
        _expect("the peer's packets", delivered, packets)
        _expect("the frames that the peer refused", peer.counters["refused"], 0)
        return [frame for _, frame in self._link_frames[start:]]

    async def _receive(self, packets: list[bytes]) -> None:
        sink = self._driver.user_out
        await self._driver.until("a packet", lambda: len(sink.packets) >= len(packets))
        _expect("the packets", sink.packets, packets)

    def _framed(self, packets: list[bytes]) -> list[bytes]:
        sender = Sender(self._link, session=_SESSION)
        return [frame for packet in packets for frame in sender.send(packet)] + sender.flush()

    def _counters(self) -> dict[str, int]:
        return {name: self._driver.read(f"count_{name}") for name in GATEWAY_COUNTERS}

    async def resolving(self) -> str:
        for is_routed in (False, True):
            await self._begin(0.3, is_routed=is_routed, resolves=False)
            driver, hosts = self._driver, self._hosts
            for other in (hosts.stranger, hosts.peer if is_routed else hosts.router):
                self._feed(arp_frame(other, self._us, ethernet.ARP_REPLY))
                answer = await self._answer_to(arp_frame(other, self._us, ethernet.ARP_REQUEST))
                _expect("the ARP reply", answer, arp_frame(self._us, other, ethernet.ARP_REPLY))
            driver.user_in.add(b"x")
            await driver.run(self._design.timing.latency)
            _expect("is_resolved", (driver.read("is_resolved"), self._sort()._answers), (0, []))
            await self._resolve()
            await driver.until("the packet's frame", lambda: self._sort()._link_frames)
        # A spare router takes over, and announces that to all.
        self._hop = self._hop._replace(mac=self._hop.mac ^ 1)
        self._feed(arp_frame(self._hop, self._hop, ethernet.ARP_REQUEST))
        await self._answer_to(arp_frame(hosts.stranger, self._us, ethernet.ARP_REQUEST))
        driver.user_in.add(b"y")
        new_mac, sent = self._hop.mac.to_bytes(6), driver.mac_out.packets
        await driver.until("a frame to the new address", lambda: sent[-1].startswith(new_mac))
        return "ARP: it answers, finds the peer or the router alone, and follows its new address"

    async def pings(self) -> str:
        await self._begin(0.2)
        rng, asker = self._rng, self._hosts.stranger
        rests = [rng.randbytes(size) for size in (*range(4, 13), 21, 22, 23, LONGEST_PING_REST)]
        for rest in [bytes(4), b"\xff" * 40, *rests]:
            life = rng.choice([1, 64, 255, rng.randrange(256)])
            request = ping_frame(asker, self._us, ethernet.ECHO_REQUEST, rest, time_to_live=life)
            # Not every MAC pads, and one that does may pad with anything.
            answer = await self._answer_to(request[: ethernet.HEADER_BYTES - 4 + len(rest)])
            wanted = ping_frame(self._us, asker, ethernet.ECHO_REPLY, rest)
            # In ones' complement, a checksum of zero may also be written as all ones.
            for at in (at for at in _CHECKSUMS if wanted[at : at + 2] == bytes(2)):
                answer = (
                    answer[:at]
                    + answer[at : at + 2].replace(b"\xff\xff", bytes(2))
                    + answer[at + 2 :]
                )
            _expect("the echo", answer, wanted)
        return f"ping: {len(rests) + 2} of 0 to {LONGEST_PING_REST - 4} bytes"

    async def refusals(self) -> str:
        await self._begin()
        driver, frames = self._driver, self._framed([b"x"])
        wanted = Counter(damaged=1)
        driver.mac_in.add(udp_frame(self._peer, self._us, frames[0]), is_marked=True)
        for counter, frame in unwanted_frames(self._hosts, self._link, frames[0], self._rng):
            driver.mac_in.add(frame)
            wanted[counter] += 1
        asker = self._hosts.stranger
        answer = await self._answer_to(udp_frame(asker, self._hosts.status, bytes(STATUS_BYTES)))
        counts = {name: wanted[name] for name in GATEWAY_COUNTERS}
        _expect("the counters", self._counters(), counts)
        if not (report := udp_payload(answer, self._hosts.status, asker)):
            raise Mismatch(f"it sent {answer.hex()}, and not its status")
        status = Status(True, False, self._link.k, self._link.r, counts, self._user_words)
        _expect("the status", read_status(report), status)
        self._feed_link(frames)
        await self._receive([b"x"])
        return f"frames to drop: {wanted.total()} back to back, each in its counter and the status"

    async def both_ways(self) -> str:
        await self._begin(0.2, is_routed=True)
        link, sending = self._link, self._sending
        ours, theirs = ([sending.packet() for _ in range(sending.count // 4)] for _ in range(2))
        theirs += sending.filling()[: link.k]
        frames = self._framed(theirs)
        # Only full rounds have their frames in the columns that are counted here.
        full = (
            (len(frames) - 1) // (self._frames * link.interleave) * self._frames * link.interleave
        )
        self._feed_link(frames[:full], range(1, 1 + link.r * self._repairs))
        self._feed_link(frames[full:])
        self._feed(arp_frame(self._hop, self._us, ethernet.ARP_REQUEST))
        await self._send(ours)
        await self._receive(theirs)
        await self._driver.until("an ARP reply", lambda: self._sort()._answers)
        _expect("answers", self._answers, [arp_frame(self._us, self._hop, ethernet.ARP_REPLY)])
        _expect("count_sent", self._counters()["sent"], len(ours))
        return f"both ways, with idles and stalls: {len(ours)} packets out, and {len(theirs)} in"

    async def rates(self) -> str:
        link, timing, driver = self._link, self._design.timing, self._driver
        if not self._sending.fills_rounds or 6 * self._round > _LONGEST_CHECK:
            return "rate: not measured, since a round closes early or takes too long to simulate"
        await self._begin()
        driver.mac_out.gap = ethernet.MAC_OVERHEAD // self._size
        ours, theirs = (self._sending.filling() for _ in range(2))
        self._feed_link(self._framed(theirs), range(min(link.r, link.k) * self._repairs))
        start = driver.now
        _expect("the frames", await self._send(ours), self._framed(ours))
        await self._receive(theirs)
        ends, frames = [end for end, _ in self._link_frames], self._frames * link.interleave
        self.latency = ends[0] - start - (ethernet.HEADER_BYTES + link.max_body) // self._size
        self.clocks_per_group = (ends[-1] - ends[-1 - frames]) / link.interleave
        wire = self._frames * (
            ceil(self._blocks.wire_clocks * self._blocks.word.width / 8 / self._size) + 1
        )
        if self.latency > timing.latency:
            raise Mismatch(f"the latency is {self.latency} clocks, not {timing.latency} at most")
        if self.clocks_per_group > (most := max(timing.clocks_per_stripe, wire)):
            raise Mismatch(f"a group takes {self.clocks_per_group:g} clocks, not {most} at most")
        losses = f"with {link.r} lost in every group" if self._repairs else "with no loss"
        return f"rate: a group every {self.clocks_per_group:g} clocks out, and as many in {losses}"

    async def requests(self) -> str:
        link, driver = self._link, self._driver
        if (SILENT_SECONDS - 1) * self._second < 2 * self._round + _ANSWER_CLOCKS:
            return "requests for parity: not simulated, since a round outlasts them"
        await self._begin()
        asker = self._hosts.stranger
        for asked in (1, 0, link.r + 1, link.r, 17, max(link.r - 1, 1)):
            self._feed(udp_frame(self._peer, self._us, keepalive(link, asked)))
            answer = await self._answer_to(
                udp_frame(asker, self._hosts.status, bytes(STATUS_BYTES))
            )
            status, r = read_status(answer[ethernet.HEADER_BYTES :]), min(asked or link.r, link.r)
            _expect("the parity", (status.r, status.hears_peer), (r, True))
        peer = Sender(link)
        peer.ask_for_parity(1)
        self._feed_link(peer.send(b"x") + peer.close_frame())
        await driver.until("the frame", lambda: driver.read("count_received"))
        # Byte 11 of a parity frame is its group's k, and byte 8 begins with r - 1.
        parity = [frame[8] % 16 + 1 for frame in await self._send([b"y"]) if frame[11]]
        _expect("the parity frames", parity, [1])
        return "requests for parity: obeyed from keepalives and from frames"

    async def overflow(self) -> str:
        link, driver = self._link, self._driver
        plan = self._blocks.plan
        held = 2 * (link.places + plan.waiting_frames + 4 + 2 * link.max_packet // link.max_body)
        if 3 * held * self._spacing > _LONGEST_CHECK or not self._repairs:
            return "overflow: not simulated, since filling the receiver takes too long"
        await self._begin()
        driver.user_out.pauses = 1
        count = held * link.max_body // self._sending.longest
        packets = [self._rng.randbytes(self._sending.longest) for _ in range(count)]
        self._feed_link(self._framed(packets))
        await driver.until("an overflow", lambda: driver.read("count_overflows"))
        await self._answer_to(arp_frame(self._hop, self._us, ethernet.ARP_REQUEST))
        driver.user_out.pauses = 0
        await driver.until("a packet", lambda: len(driver.user_out.packets) >= link.k)
        await driver.run(self._round)
        rest = iter(packets)
        if not all(packet in rest for packet in driver.user_out.packets):
            raise Mismatch("after an overflow, a packet came out wrong or out of order")
        _expect("count_refused", driver.read("count_refused"), 0)
        return "overflow: with its output stalled it drops whole frames, and still answers ARP"

    async def timers(self) -> str:
        driver, second = self._driver, self._second
        if second > LONGEST_TIMEOUT // 10:
            return (
                f"the timers: not simulated, since a second is over {LONGEST_TIMEOUT // 10} clocks"
            )
        await self._begin(resolves=False)
        await driver.run(2 * second)
        _expect("what it sent in two seconds", self._sort()._unasked, {"arp": 3})
        await self._resolve()
        self._feed(udp_frame(self._peer, self._us, keepalive(self._link, 1)))
        await driver.until("hears_peer", lambda: driver.read("hears_peer"))
        await driver.run((SILENT_SECONDS - 1) * second)
        sent = {"arp": 3, "keepalive": SILENT_SECONDS - 1}
        _expect("what it sent", (self._sort()._unasked, driver.read("hears_peer")), (sent, 1))
        await driver.run(2 * second)
        _expect("after silence", (self._sort()._unasked["arp"], driver.read("hears_peer")), (4, 0))
        return "the timers: ARP until the peer is heard, keepalives, and a peer that falls silent"
