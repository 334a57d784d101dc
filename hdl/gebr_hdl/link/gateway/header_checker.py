"""What a frame's header says of it."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link import ethernet
from gebr_ref.link.envelope import SHORTEST_FRAME
from gebr_ref.link.settings import WORD_BYTES
from gebr_ref.link.status import STATUS_BYTES

from ...common.lookup import at_least
from ...common.registers import delayed
from .headers import (
    ADDRESSES,
    ARP_HEADER,
    ARP_KINDS,
    HEADER_BITS,
    PING_HEADER,
    UDP_HEADER,
    byte_swapped,
    header_beats,
    is_equal,
)

# The longest IP packet that is answered as a ping.
LONGEST_PING = 1500
_BEFORE_PAYLOAD = ethernet.IP_BYTES + ethernet.UDP_BYTES
# More fragments follow, or this one has an offset.
_FRAGMENT_BITS = 14

# Those after ``is_ip`` mean something only with it.
HEADER_FACTS = data.StructLayout(
    {
        "is_arp": 1,  # a request or a reply, for our address or from the next hop
        "is_ip": 1,  # IPv4 with no options, to our addresses
        "is_fragment": 1,
        "is_ping": 1,
        "is_udp": 1,
        "has_udp_checksum": 1,
        "is_to_link": 1,
        "is_from_peer": 1,
        "holds_frame": 1,  # its length suits a frame of the link
        "holds_keepalive": 1,
        "asks_status": 1,
    }
)


class HeaderChecker(wiring.Component):
    """Gathers each frame's header, and compares it with our addresses.

    Ports:
        data: in. A beat of the header.
        has_data: in. ``data`` holds one.
        ends: in, with ``has_data``. It is the header's last.
        addresses: in.
        facts: out, from ``latency`` clocks after ``ends`` until the next header's.
    """

    latency = 3

    def __init__(self, width: int, longest_frame: int) -> None:
        self._longest_frame = longest_frame
        super().__init__(
            {
                "data": In(width),
                "has_data": In(1),
                "ends": In(1),
                "addresses": In(ADDRESSES),
                "facts": Out(HEADER_FACTS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, ours, width = Module(), self.addresses, len(self.data)
        gathered = Signal(header_beats(width) * width, reset_less=True)
        with m.If(self.has_data):
            m.d.sync += gathered.eq(Cat(byte_swapped(self.data), gathered))
        header = gathered[-HEADER_BITS:]
        udp, ping, arp = UDP_HEADER(header), PING_HEADER(header), ARP_HEADER(header)

        def equals(name: str, value: Value, wanted: Any) -> Value:
            return is_equal(m, name, value, wanted)

        def has_length(name: str, least: int, most: int) -> Value:
            bounds = Cat(at_least(udp.ip_length, least), ~at_least(udp.ip_length, most + 1))
            return delayed(m, bounds, 1, name).all()

        def has_payload(name: str, least: int, most: int) -> Value:
            return has_length(name, _BEFORE_PAYLOAD + least, _BEFORE_PAYLOAD + most)

        is_to_us = equals("is_our_mac", udp.target_mac, ours.mac)
        # A reply to a group address would go to many.
        is_unicast = equals("is_unicast", udp.source_mac[40], 0)
        # The header's bytes stay in place for a clock only, so the sum is compared as it is made.
        lengths_agree = delayed(m, udp.udp_length + ethernet.IP_BYTES, 1, "udp_end")
        lengths_agree = lengths_agree == delayed(m, udp.ip_length, 1, "ip_end")
        facts = {
            "is_arp": (is_to_us | equals("is_broadcast", arp.target_mac, ethernet.BROADCAST))
            & is_unicast
            & equals("is_arp_type", arp.ether_type, ethernet.ARP)
            & equals("is_for_ipv4", arp.kinds, ARP_KINDS)
            & delayed(m, arp.operation.matches(ethernet.ARP_REQUEST, ethernet.ARP_REPLY), 1, "op")
            & (
                equals("wants_us", arp.wanted_ip, ours.ip)
                | equals("is_next_hop", arp.sender_ip, ours.next_hop_ip)
            ),
            "is_ip": is_to_us
            & is_unicast
            & equals("is_ip_type", udp.ether_type, ethernet.IPV4)
            & equals("is_plain", udp.version, ethernet.PLAIN_IPV4)
            & equals("is_our_ip", udp.target_ip, ours.ip),
            "is_fragment": ~equals("is_entire", udp.fragment[:_FRAGMENT_BITS], 0),
            "is_ping": equals("is_icmp", ping.protocol, ethernet.ICMP)
            & equals("is_echo", Cat(ping.icmp_type, ping.icmp_code), ethernet.ECHO_REQUEST)
            & has_length("fits_ping", _BEFORE_PAYLOAD, LONGEST_PING),
            "is_udp": equals("is_udp_protocol", udp.protocol, ethernet.UDP) & lengths_agree,
            "has_udp_checksum": ~equals("has_no_checksum", udp.udp_checksum, 0),
            "is_to_link": equals("is_link_port", udp.target_port, ours.port),
            "is_from_peer": equals("is_peer_ip", udp.source_ip, ours.peer_ip)
            & equals("is_peer_port", udp.source_port, ours.peer_port),
            "holds_frame": has_payload("fits_frame", SHORTEST_FRAME, self._longest_frame),
            "holds_keepalive": has_payload("fits_keepalive", WORD_BYTES, SHORTEST_FRAME - 1),
            # Two gateways must not answer each other's answers.
            "asks_status": equals("is_status_port", udp.target_port, ours.status_port)
            & ~equals("is_from_status_port", udp.source_port, ours.status_port)
            & ~equals("has_no_status", ours.status_port, 0)
            & equals("fits_status", udp.ip_length, _BEFORE_PAYLOAD + STATUS_BYTES),
        }
        with m.If(delayed(m, self.has_data & self.ends, 2, "is_compared", reset=True)):
            m.d.sync += [self.facts[name].eq(fact) for name, fact in facts.items()]
        return m
