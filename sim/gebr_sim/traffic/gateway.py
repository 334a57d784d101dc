"""Traffic for a gateway: the hosts around it, and frames that it must turn away."""

import random
from collections.abc import Iterator
from typing import NamedTuple

from gebr_hdl.component import Timing
from gebr_hdl.core import Core
from gebr_hdl.link.gateway.header_checker import LONGEST_PING
from gebr_hdl.link.rules import link_of
from gebr_ref import PacketLink
from gebr_ref.link import ethernet
from gebr_ref.link.envelope import keepalive
from gebr_ref.link.ethernet import Host, arp_frame, ping_frame, udp_frame
from gebr_ref.link.status import STATUS_BYTES

from .cases import Case, Delivered
from .scenarios import Packet

LONGEST_PING_REST = LONGEST_PING - ethernet.IP_BYTES - 4
# The sample is no longer than this many packets of this many bytes.
_SAMPLE_PACKETS, _SAMPLE_BYTES = 12, 200


class Hosts(NamedTuple):
    gateway: Host
    peer: Host
    router: Host
    stranger: Host
    status_port: int

    @classmethod
    def at_random(cls, rng: random.Random) -> "Hosts":
        ports = rng.sample(range(1, 1 << 16), 5)
        # The lowest bit of an address's first byte would make it a group's.
        macs = [rng.getrandbits(48) & ~(1 << 40) for _ in range(4)]
        hosts = (Host(mac, rng.getrandbits(32), ports.pop()) for mac in macs)
        return cls._make([*hosts, ports.pop()])

    @property
    def status(self) -> Host:
        return self.gateway._replace(port=self.status_port)

    def port_values(self, is_routed: bool) -> dict[str, int]:
        own = {f"cfg_{name}": value for name, value in self.gateway._asdict().items()}
        peer = {"cfg_peer_ip": self.peer.ip, "cfg_peer_port": self.peer.port}
        more = {"cfg_router_ip": self.router.ip * is_routed, "cfg_status_port": self.status_port}
        return own | peer | more


def _flipped(frame: bytes, place: int, bits: int) -> bytes:
    return frame[:place] + bytes([frame[place] ^ bits]) + frame[place + 1 :]


def unwanted_frames(
    hosts: Hosts, link: PacketLink, payload: bytes, rng: random.Random
) -> Iterator[tuple[str, bytes]]:
    """Each with the counter that it belongs to. ``payload`` is a frame of the link."""
    us, peer, stranger = hosts.gateway, hosts.peer, hosts.stranger
    good = udp_frame(peer, us, payload)
    ping = ping_frame(stranger, us, ethernet.ECHO_REQUEST, rng.randbytes(25))
    asking = arp_frame(stranger, us, ethernet.ARP_REQUEST)

    def damaged(frame: bytes, *places: int) -> list[bytes]:
        return [_flipped(frame, place, 1 << rng.randrange(8)) for place in places]

    def near(host: Host, field: str, size: int) -> list[Host]:
        """It differs in one bit of each byte in turn."""
        value = getattr(host, field)
        bits = (1 << 8 * at + rng.randrange(8) for at in range(size))
        return [host._replace(**{field: value ^ bit}) for bit in bits]

    longest = link.frame_bytes(link.max_body)[1]
    others = [*near(us, "mac", 6), *near(us, "ip", 4), *near(us, "port", 2)]
    frames = {
        "damaged": [good[:1], good[:41], good[:-1], ping[:-1], asking[:41]],
        "bad_checksums": [
            *damaged(good, 15, 18, 19, 22, 24, 25, 26, 40, 41, 42, len(good) - 1),
            *damaged(ping, 36, 37, 38, len(ping) - 1),
        ],
        # The first, a later one, and the last that there can be.
        "fragments": [udp_frame(peer, us, payload, fragment=n) for n in (0x2000, 1, 0x1000)],
        "strangers": [
            udp_frame(other, us, payload)
            for other in [*near(peer, "ip", 4), *near(peer, "port", 2)]
        ],
        "ignored": [
            *(udp_frame(peer, other, payload) for other in others if other != hosts.status),
            udp_frame(peer, us._replace(mac=ethernet.BROADCAST), payload),
            udp_frame(peer._replace(mac=ethernet.BROADCAST), us, payload),
            *damaged(good, 12, 13, 14),
            *damaged(udp_frame(peer, us, payload, has_checksum=False), 38, 39),
            ethernet.ip_frame(peer, us, 6, good[ethernet.HEADER_BYTES - ethernet.UDP_BYTES :]),
            udp_frame(peer, us, bytes(longest + 1)),
            udp_frame(peer, us, keepalive(link)[:7]),
            *(udp_frame(peer, us, wrong) for wrong in damaged(keepalive(link), 0, 4, 7)),
            ping_frame(stranger, us, ethernet.ECHO_REPLY, bytes(30)),
            ping_frame(stranger, us, ethernet.ECHO_REQUEST, bytes(3)),
            ping_frame(stranger, us, ethernet.ECHO_REQUEST, bytes(LONGEST_PING_REST + 1)),
            *(udp_frame(stranger, hosts.status, bytes(STATUS_BYTES + more)) for more in (-1, 1)),
            udp_frame(stranger._replace(port=hosts.status_port), hosts.status, bytes(STATUS_BYTES)),
            *(arp_frame(stranger, other, ethernet.ARP_REQUEST) for other in near(us, "ip", 4)),
            *damaged(asking, 0, 15, 16, 18, 19, 20, 21),
        ],
    }
    for counter, some in frames.items():
        yield from ((counter, frame) for frame in some)


class LoopbackTraffic(NamedTuple):
    """For the delivered testbench, in which a gateway is its own peer."""

    core: Core
    seed: int

    def for_testbench(self, timing: Timing) -> Delivered:
        link, rng = link_of(self.core), random.Random(self.seed)
        # No more than a receiver holds, since the output is stalled and a MAC cannot wait.
        room = link.k * link.interleave * link.max_body // _SAMPLE_PACKETS - 16
        longest = max(min(link.max_packet, _SAMPLE_BYTES, room), 1)
        packets = [rng.randbytes(rng.randint(1, longest)) for _ in range(_SAMPLE_PACKETS)]
        beats = [beat for packet in packets for beat in Packet(packet).beats(self.core.data_width)]
        return Delivered([Case("loopback", beats, beats)])
