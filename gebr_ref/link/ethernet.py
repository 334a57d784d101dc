"""The Ethernet, ARP, IPv4, UDP and ping frames that a gateway sends and takes.

Addresses are numbers, as they are on the gateway's ports. A frame here has no FCS.
"""

import struct
from typing import NamedTuple

BROADCAST = (1 << 48) - 1
IPV4, ARP, IPV6, VLAN, MAC_CONTROL = 0x0800, 0x0806, 0x86DD, 0x8100, 0x8808
# IEEE 802.1Q keeps this address and the 15 after it for one cable: PAUSE, STP, LACP and LLDP.
LINK_LOCAL = bytes.fromhex("0180c2000000")
ICMP, UDP = 1, 17
ARP_REQUEST, ARP_REPLY = 1, 2
ECHO_REQUEST, ECHO_REPLY = 8, 0
# Version 4 with a header of five words, which leaves no room for options.
PLAIN_IPV4 = 0x45
DONT_FRAGMENT = 0x4000
TIME_TO_LIVE = 64
ETHERNET_BYTES, IP_BYTES, UDP_BYTES = 14, 20, 8
# Up to a UDP payload. A ping's headers and a whole ARP frame are just as long.
HEADER_BYTES = ETHERNET_BYTES + IP_BYTES + UDP_BYTES
SHORTEST_ETHERNET = 60
# What a frame costs on the wire besides itself: the preamble, the FCS and the gap.
MAC_OVERHEAD = 24


class Host(NamedTuple):
    mac: int
    ip: int
    port: int = 0


def is_link_local(frame: bytes) -> bool:
    """Whether no bridge may forward it. A PAUSE frame may also go to a port's own address."""
    is_reserved = frame[:5] == LINK_LOCAL[:5] and frame[5:6] < b"\x10"
    return is_reserved or frame[12:14] == MAC_CONTROL.to_bytes(2)


def looks_like_ethernet(frame: bytes) -> bool:
    """Whether it begins as a frame of IP or ARP does, or has a VLAN tag."""
    kind, first = int.from_bytes(frame[12:14]), frame[14:15]
    starts = {IPV4: bytes([PLAIN_IPV4]), ARP: b"\0", IPV6: b"\x60"}
    return kind == VLAN or first == starts.get(kind)


def checksum(data: bytes) -> int:
    """That of RFC 1071."""
    even = data + bytes(len(data) % 2)
    total = sum(struct.unpack(f"!{len(even) // 2}H", even))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def _ethernet(source: Host, target: Host, kind: int, body: bytes) -> bytes:
    start = target.mac.to_bytes(6) + source.mac.to_bytes(6) + kind.to_bytes(2)
    return (start + body).ljust(SHORTEST_ETHERNET, b"\0")


def arp_frame(source: Host, target: Host, operation: int) -> bytes:
    """A request is broadcast, and leaves the target's MAC address empty."""
    is_request = operation == ARP_REQUEST
    body = struct.pack("!HHBBH", 1, IPV4, 6, 4, operation)
    body += source.mac.to_bytes(6) + source.ip.to_bytes(4)
    body += (0 if is_request else target.mac).to_bytes(6) + target.ip.to_bytes(4)
    return _ethernet(source, target._replace(mac=BROADCAST) if is_request else target, ARP, body)


def ip_frame(
    source: Host,
    target: Host,
    protocol: int,
    body: bytes,
    *,
    fragment: int = DONT_FRAGMENT,
    time_to_live: int = TIME_TO_LIVE,
) -> bytes:
    """``fragment`` is the field with the flags and the offset."""
    length = IP_BYTES + len(body)
    start = struct.pack("!BxHxxHBB", PLAIN_IPV4, length, fragment, time_to_live, protocol)
    end = struct.pack("!II", source.ip, target.ip)
    return _ethernet(source, target, IPV4, start + checksum(start + end).to_bytes(2) + end + body)


def udp_frame(
    source: Host, target: Host, payload: bytes, *, has_checksum: bool = True, **fields: int
) -> bytes:
    """``fields`` are those of :func:`ip_frame`."""
    start = struct.pack("!HHH", source.port, target.port, UDP_BYTES + len(payload))
    pseudo_header = struct.pack("!IIHH", source.ip, target.ip, UDP, UDP_BYTES + len(payload))
    # Zero says that there is none, so a checksum of zero is sent as all ones.
    check = (checksum(pseudo_header + start + payload) or 0xFFFF) if has_checksum else 0
    return ip_frame(source, target, UDP, start + check.to_bytes(2) + payload, **fields)


def ping_frame(source: Host, target: Host, kind: int, rest: bytes, **fields: int) -> bytes:
    """``rest`` is the identifier, the sequence number and the data."""
    start = bytes([kind, 0])
    return ip_frame(
        source, target, ICMP, start + checksum(start + rest).to_bytes(2) + rest, **fields
    )


def udp_payload(frame: bytes, source: Host, target: Host) -> bytes | None:
    """What a frame carries, if it is just as a gateway at ``source`` would send it."""
    length = int.from_bytes(frame[HEADER_BYTES - 4 : HEADER_BYTES - 2]) - UDP_BYTES
    payload = frame[HEADER_BYTES : HEADER_BYTES + length]
    return payload if frame == udp_frame(source, target, payload, has_checksum=False) else None
