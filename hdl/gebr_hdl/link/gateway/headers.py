"""The first 42 bytes of a frame as layouts. Its first byte is the most significant."""

from typing import Any

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data

from gebr_ref.link.ethernet import HEADER_BYTES, IPV4

from ...common.registers import delayed

HEADER_BITS = 8 * HEADER_BYTES
# Ethernet and IPv4 addresses, with their lengths.
ARP_KINDS = 1 << 32 | IPV4 << 16 | 6 << 8 | 4
# One clock has time to compare so many bits.
_COMPARED_BITS = 16


def _network_order(fields: dict[str, int]) -> data.StructLayout:
    return data.StructLayout(dict(reversed(fields.items())))


_ETHERNET = {"target_mac": 48, "source_mac": 48, "ether_type": 16}
_IP = {"version": 8, "service": 8, "ip_length": 16, "identification": 16, "fragment": 16}
_IP |= {"time_to_live": 8, "protocol": 8, "ip_checksum": 16, "source_ip": 32, "target_ip": 32}
_UDP = {"source_port": 16, "target_port": 16, "udp_length": 16, "udp_checksum": 16}
_PING = {"icmp_type": 8, "icmp_code": 8, "icmp_checksum": 16, "sequence": 32}
_ARP = {"kinds": 48, "operation": 16, "sender_mac": 48, "sender_ip": 32}
_ARP |= {"wanted_mac": 48, "wanted_ip": 32}

UDP_HEADER = _network_order(_ETHERNET | _IP | _UDP)
PING_HEADER = _network_order(_ETHERNET | _IP | _PING)
ARP_HEADER = _network_order(_ETHERNET | _ARP)

# A port of 0 for the status turns that off. The next hop is the peer, or the router on the way.
ADDRESSES = data.StructLayout(
    {"mac": 48, "ip": 32, "port": 16, "peer_ip": 32, "peer_port": 16}
    | {"next_hop_ip": 32, "status_port": 16}
)


def places_of(*names: str) -> list[int]:
    """Where the bytes of these fields of a UDP frame lie."""
    fields = [UDP_HEADER[name] for name in names]
    ends = [(HEADER_BYTES - field.offset // 8, field.width // 8) for field in fields]
    return [place for end, size in ends for place in range(end - size, end)]


def header_beats(width: int) -> int:
    """The beats that hold any of the header."""
    return -(-HEADER_BITS // width)


def byte_swapped(value: Value) -> Value:
    """Between a bus, whose first byte is its lowest, and network order."""
    return Cat(value[at : at + 8] for at in reversed(range(0, len(value), 8)))


def is_equal(m: Module, name: str, value: Value, wanted: Any) -> Value:
    """Whether the two were equal a clock ago."""
    differences = (value ^ wanted)[: len(value)]
    starts = range(0, len(value), _COMPARED_BITS)
    parts = Cat(differences[at : at + _COMPARED_BITS] == 0 for at in starts)
    return delayed(m, parts, 1, name).all()
