"""`gebr board test virtual --design gateway`: the bridge between a simulated LAN and peer."""

import random
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from gebr_hdl.link.rules import link_of
from gebr_ref import GebrError, Receiver, Sender
from gebr_ref.link import ethernet
from gebr_ref.link.ethernet import Host, arp_frame, ping_frame, udp_frame, udp_payload
from gebr_ref.link.rates import round_seconds
from gebr_ref.link.settings import WIRE_OVERHEAD, words_for
from gebr_ref.link.status import STATUS_BYTES, Status, read_status
from gebr_sim.link.wire import worst_losses

from .mac import GAP_BYTES
from .settings import LAN_COUNTERS, STATUS_PORT, WIRE_MHZ
from .virtual import LAN, WAN, SentFrame, VirtualGateway, on_wire

# Frames of 64, 576 and 1,518 bytes as 7:4:1, less their FCS.
MIXED = (*[60] * 7, *[572] * 4, 1514)
# The LAN is offered this share of what the wire can carry.
_LOAD = 0.98
_QUIET_CLOCKS = 30_000
# A rate is measured over few frames, whose lengths differ.
_RATE_ERROR = 1.1


class Carried(NamedTuple):
    """Mb/s of the LAN's frames, without their FCS."""

    to_peer: float
    from_peer: float


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise GebrError(fault)


def _mbps(sizes: Sequence[int], ends: Sequence[int]) -> float:
    """The first and the last tenth are left out, while the FIFOs fill and drain."""
    first, last = len(ends) // 10, len(ends) - 1 - len(ends) // 10
    return 8 * WIRE_MHZ * sum(sizes[first + 1 : last + 1]) / max(ends[last] - ends[first], 1)


class BridgeCheckup:
    """Call :meth:`greet` first."""

    def __init__(self, board: VirtualGateway, seed: int = 1) -> None:
        self._board, self._rng, addresses = board, random.Random(seed), board.addresses
        self._link, self._us = link_of(board.design.core), addresses.board
        self._peer = Host(0x02_00_00_00_00_01, int(addresses.peer), addresses.port)
        self._hop = self._peer._replace(
            ip=addresses.port_values()["cfg_router_ip"] or self._peer.ip
        )
        self._sender, self._receiver = Sender(self._link), Receiver()
        self._losses = worst_losses(self._link)
        # The clocks that a byte takes to leave for the peer.
        self._slowness = max(8e6 * WIRE_MHZ / (board.rate or inf), 1)
        self.wire_mbps = 0.0

    def _settle(self, waits_for_deadline: bool = False) -> list[SentFrame]:
        board, link = self._board, self._link
        frames = board.run(max(board.backlog))
        # A solve of a long group, or the deadline of the last round, may pass with no output.
        quiet = _QUIET_CLOCKS + link.r**2 * link.interleave * link.max_body
        quiet += 2 * round(self._slowness * (link.max_body + 2 * WIRE_OVERHEAD)) * bool(board.rate)
        frames += board.run(round((link.deadline or 0) * WIRE_MHZ * 1e6) * waits_for_deadline)
        while more := board.run(quiet):
            frames += more
        return frames

    def _answer_to(self, frame: bytes) -> list[bytes]:
        self._board.put(WAN, frame)
        return [sent.data for sent in self._settle()]

    def status(self) -> tuple[Status, dict[str, int]]:
        """With all its counters."""
        status_port = self._us._replace(port=STATUS_PORT)
        answers = self._answer_to(udp_frame(self._peer, status_port, bytes(STATUS_BYTES)))
        _require(answers, "the board does not report its status")
        status = read_status(udp_payload(answers[0], status_port, self._peer) or b"")
        return status, status.counters | dict(zip(LAN_COUNTERS, status.user, strict=True))

    def greet(self) -> Iterator[str]:
        us, hop, peer = self._us, self._hop, self._peer
        asked = [sent.data for sent in self._settle()]
        _require(
            asked == [arp_frame(us, hop, ethernet.ARP_REQUEST)], "the board sent no ARP request"
        )
        answers = self._answer_to(arp_frame(hop, us, ethernet.ARP_REQUEST))
        _require(
            answers == [arp_frame(us, hop, ethernet.ARP_REPLY)], "the board did not answer ARP"
        )
        yield "ARP: it asks for its peer, and answers"
        rest = self._rng.randbytes(1000)
        answers = self._answer_to(ping_frame(peer, us, ethernet.ECHO_REQUEST, rest))
        _require(answers == [ping_frame(us, peer, ethernet.ECHO_REPLY, rest)], "a ping failed")
        _require(self.status()[0].is_resolved, "the board has not learnt its peer's address")
        _require(not self._board.led, "the LED is lit before the peer has been heard")
        yield "ping and status: it answers"

    def _mixed(self, groups: int) -> list[bytes]:
        link = self._link
        count = groups * link.k * link.max_body * len(MIXED) // sum(MIXED) + 20
        sizes = (min(self._rng.choice(MIXED), link.max_packet) for _ in range(count))
        return [self._rng.randbytes(size) for size in sizes]

    def _is_lost(self, at: int) -> bool:
        """Whether the frame at that place among full rounds is. The patterns take turns."""
        turn, lane = divmod(at, self._link.interleave)
        group, column = divmod(turn, self._link.k + self._link.r)
        return column in self._losses[group // 8 % len(self._losses)](group + lane)

    def _in_full_rounds(self, frames: Sequence[bytes]) -> int:
        """How many of the frames are. Byte 11 of a parity frame is its group's k."""
        link = self._link
        size = (link.k + link.r) * link.interleave
        starts = range(0, len(frames) - size + 1, size)
        short = (at for at in starts if frames[at + size - 1][11] != link.k)
        return next(short, len(starts) * size)

    def _at_peer(self, sent: list[SentFrame], loses: bool) -> tuple[list[bytes], list[int]]:
        """The packets that the peer makes of the WAN's frames, and when it has each."""
        asking = arp_frame(self._us, self._hop, ethernet.ARP_REQUEST)
        on_wan = [one for one in sent if one.port == WAN and one.data != asking]
        frames = [udp_payload(one.data, self._us, self._peer) or b"" for one in on_wan]
        _require(all(frames), "the board sent a frame that is not UDP to its peer")
        packets, ends, full = list[bytes](), list[int](), self._in_full_rounds(frames) * loses
        for at, (frame, one) in enumerate(zip(frames, on_wan, strict=True)):
            if at >= full or not self._is_lost(at):
                packets += self._receiver.receive(frame)
                ends += [one.end] * (len(packets) - len(ends))
        return packets, ends

    def carry(self, groups: int) -> Carried:
        """Mixed frames both ways at once, with up to r lost in every group. All must arrive."""
        board, link, sender = self._board, self._link, self._sender
        ours, theirs = self._mixed(groups), self._mixed(groups)
        frame_clocks = link.frame_bytes(link.max_body)[1] + WIRE_OVERHEAD
        word_clocks = frame_clocks * (link.k + link.r) / link.k / link.packet_words / _LOAD
        word_clocks *= self._slowness
        ahead = 0.0
        for packet in ours:
            board.put(LAN, packet, max(int(ahead), 0))
            ahead -= max(int(ahead), 0) + len(packet) + ethernet.MAC_OVERHEAD
            ahead += word_clocks * (1 + words_for(len(packet)))
        frames = [frame for packet in theirs for frame in sender.send(packet)] + sender.flush()
        idle, full = 0, self._in_full_rounds(frames)
        for at, frame in enumerate(frames):
            if at < full and self._is_lost(at):
                idle += len(frame) + WIRE_OVERHEAD
            else:
                board.put(WAN, udp_frame(self._peer, self._us, frame), idle)
                idle = 0
        sent = self._settle(waits_for_deadline=True)
        packets, ends = self._at_peer(sent, loses=True)
        on_lan = [one for one in sent if one.port == LAN]
        for way, got, wanted in (
            ("to", packets, ours),
            ("from", [one.data for one in on_lan], theirs),
        ):
            padded = [packet.ljust(ethernet.SHORTEST_ETHERNET, b"\0") for packet in wanted]
            _require(
                got == padded,
                f"of {len(wanted)} frames {way} the peer, {len(got)} came, or they differ",
            )
        _require(board.led, "the LED is dark though the peer is heard")
        sizes_out, sizes_in = ([len(packet) for packet in some] for some in (ours, theirs))
        return Carried(_mbps(sizes_out, ends), _mbps(sizes_in, [one.end for one in on_lan]))

    def keep_apart(self) -> None:
        """Link-local frames from either side go no further, and those beside them do."""
        starts = ("0180c2000001", "0180c200000f", "0180c2000010", "020000000002")
        kinds = ("8808", "88cc", "88b5", "8808")
        frames = [
            bytes.fromhex(f"{start} 020000000001 {kind}").ljust(ethernet.SHORTEST_ETHERNET, b"\0")
            for start, kind in zip(starts, kinds, strict=True)
        ]
        for frame in frames:
            self._board.put(LAN, frame)
        for frame in [
            one for packet in frames for one in self._sender.send(packet)
        ] + self._sender.flush():
            self._board.put(WAN, udp_frame(self._peer, self._us, frame))
        sent = self._settle(waits_for_deadline=True)
        crossed = self._at_peer(sent, loses=False)[0], [one.data for one in sent if one.port == LAN]
        _require(crossed == ([frames[2]],) * 2, "a link-local frame crossed, or another did not")

    def overload(self, groups: int) -> tuple[int, int]:
        """Fill the LAN's wire. Returns how many frames were offered, and how many were dropped."""
        before, packets = self.status()[1], self._mixed(groups)
        self._board.put_raw(LAN, on_wire(packets[0])[:-1], GAP_BYTES)
        for packet in packets:
            self._board.put(LAN, packet)
        sent = self._settle(waits_for_deadline=True)
        arrived, busy = self._at_peer(sent, loses=False)[0], sent[: len(sent) // 2]
        sizes = [len(one.data) + ethernet.MAC_OVERHEAD for one in busy]
        self.wire_mbps = _mbps(sizes, [one.end for one in busy])
        rest, after = iter(packets), self.status()[1]
        _require(all(packet in rest for packet in arrived), "under overload a frame came out wrong")
        counts = [after[name] - before[name] for name in ("lan_overflows", "lan_damaged")]
        dropped = len(packets) - len(arrived)
        _require(counts == [dropped, 1], f"{dropped} frames were dropped, and {counts[0]} counted")
        return len(packets), dropped


def check_bridge(board: VirtualGateway) -> Iterator[str]:
    """A line for each step that passes. Raises ``GebrError`` at the first that does not."""
    checkup, link = BridgeCheckup(board), link_of(board.design.core)
    yield from checkup.greet()
    groups = max(1_400_000 // (link.k * link.max_body), 4 * link.interleave)
    if board.rate:
        # About 50 ms of the board's time.
        groups = min(groups, max(round(0.05 / round_seconds(link, board.rate)), 2))
    carried = checkup.carry(groups)
    yield (
        f"bridge: {carried.to_peer:.0f} Mb/s of mixed frames to the peer and "
        f"{carried.from_peer:.0f} from it at once, with up to {link.r} lost in every group, "
        "and none dropped"
    )
    offered, dropped = checkup.overload(max(groups // 5, 4))
    yield f"overload: of {offered} frames at line rate, {dropped} were dropped whole, and counted"
    if board.rate:
        mbps = checkup.wire_mbps
        _require(mbps <= _RATE_ERROR * board.rate / 1e6, f"it sent {mbps:.1f} Mb/s, over its rate")
        yield f"rate: meanwhile it put {mbps:.3g} Mb/s on the wire"
    checkup.keep_apart()
    yield "link-local frames: none crosses, either way"
