"""UDP addresses as users write them, and what this machine knows of the way to one."""

import ipaddress
import socket
import sys
import threading
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from gebr_ref.errors import ParameterError
from gebr_ref.link.settings import PacketLink

LOOPBACK = "127.0.0.1"
# The headers of IP and UDP, by IP's version.
HEADER_BYTES = {4: 28, 6: 48}
# Linux's IP_MTU and IPV6_MTU.
_MTU_OPTIONS = {
    socket.AF_INET.value: (socket.IPPROTO_IP, 14),
    socket.AF_INET6.value: (socket.IPPROTO_IPV6, 24),
}


class Address(NamedTuple):
    family: int
    place: Any

    def __str__(self) -> str:
        host, port = self.place[:2]
        return f"[{host}]:{port}" if self.family == socket.AF_INET6 else f"{host}:{port}"

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        ip = ipaddress.ip_address(self.place[0])
        return getattr(ip, "ipv4_mapped", None) or ip


# These are for documentation, so only a default route leads to them.
_FAR_AWAY = (
    Address(socket.AF_INET, ("203.0.113.1", 9)),
    Address(socket.AF_INET6, ("2001:db8::1", 9)),
)


def _connected(address: Address) -> socket.socket:
    """Connecting a UDP socket looks up the route, and sends nothing."""
    probe = socket.socket(address.family, socket.SOCK_DGRAM)
    try:
        probe.connect(address.place)
    except OSError:
        probe.close()
        raise
    return probe


def is_network_up() -> bool:
    for address in _FAR_AWAY:
        with suppress(OSError), _connected(address):
            return True
    return False


def is_for_many(address: Address) -> bool:
    """Whether it is a multicast group or a broadcast address."""
    try:
        _connected(address).close()
    except OSError as error:
        return address.ip.is_multicast or isinstance(error, PermissionError)
    return address.ip.is_multicast


def path_mtu(address: Address) -> int | None:
    """That of the first link, or less if a router has reported less."""
    if sys.platform == "linux":
        with suppress(OSError), _connected(address) as probe:
            return probe.getsockopt(*_MTU_OPTIONS[address.family])
    return None


def mtu_remark(link: PacketLink, address: Address, mtu: int | None) -> str:
    """Empty if the link's longest frame fits."""
    needed = link.frame_bytes(link.max_body)[1] + HEADER_BYTES[address.ip.version]
    if not mtu or mtu >= needed:
        return ""
    return f"the path to {address} has an MTU of {mtu}, and full frames need {needed}"


def _host_and_port(text: str, lowest_port: int) -> tuple[str, int]:
    host, _, port = text.strip().rpartition(":")
    is_number = port.isascii() and port.isdecimal() and len(port) <= 5
    if not (is_number and lowest_port <= int(port) <= 65535):
        raise ParameterError(
            f"give HOST:PORT or PORT, with a port from {lowest_port} to 65535, not {text!r}"
        )
    if ":" in host and not (host.startswith("[") and host.endswith("]")):
        raise ParameterError(f"put an IPv6 address in brackets, as in [::1]:{port}, not {text!r}")
    return host.strip("[]") or LOOPBACK, int(port)


def _looked_up(host: str, port: int) -> list[Address]:
    """A name such as localhost must mean the same at both ends, so IPv4 goes first."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    addresses = (Address(family, place) for family, *_, place in found)
    return sorted(addresses, key=lambda one: one.family != socket.AF_INET)


def _not_found(host: str, error: Exception) -> str:
    return f"cannot find the host {host!r}: {getattr(error, 'strerror', error)}"


def address_of(text: str, *, may_be_any_port: bool = False) -> Address:
    """HOST:PORT, [IPV6]:PORT, or for loopback :PORT or PORT."""
    host, port = _host_and_port(text, 0 if may_be_any_port else 1)
    try:
        return _looked_up(host, port)[0]
    except (OSError, ValueError) as error:
        raise ParameterError(_not_found(host, error)) from None


class Destination:
    """Where datagrams are sent, as :func:`address_of` reads it. A name's address may change.

    A name that cannot be looked up for want of a network or a name server is no error: ``address``
    is None until it is found, and ``trouble`` says why. A name that has both kinds of address is
    taken in the given ``family``.
    """

    def __init__(self, text: str, family: int | None = None) -> None:
        self._host, self._port = _host_and_port(text, 1)
        self._family, self._last_lookup, self._is_looking = family, -inf, False
        self.address: Address | None = None
        self.trouble = ""
        try:
            self._look_up()
        except (OSError, ValueError) as error:
            self.trouble = _not_found(self._host, error)
            may_pass = getattr(error, "errno", None) == socket.EAI_AGAIN or not is_network_up()
            if isinstance(error, ValueError) or not may_pass:
                raise ParameterError(self.trouble) from None

    def __str__(self) -> str:
        return str(self.address or f"{self._host}:{self._port}")

    def _look_up(self) -> None:
        found = _looked_up(self._host, self._port)
        found.sort(key=lambda one: one.family != self._family)
        if self.address not in found:
            self.address = found[0]
        self.trouble = ""

    def _look_up_again(self) -> None:
        try:
            self._look_up()
        except OSError as error:
            self.trouble = _not_found(self._host, error)
        finally:
            self._is_looking = False

    def refresh(self, now: float, period: float) -> None:
        """Look a name up again, if that was last done so long ago. No traffic waits for it."""
        is_number = self.address and self.address.place[0] == self._host
        if not is_number and not self._is_looking and now - self._last_lookup >= period:
            self._last_lookup, self._is_looking = now, True
            threading.Thread(target=self._look_up_again, daemon=True).start()


def check_no_loop(listen: Address, to: Address | None, option: str = "--to") -> None:
    if to and listen.place[1] == to.place[1]:
        reaches_all = to.ip.is_loopback or is_for_many(to)
        if listen.ip == to.ip or to.ip.is_unspecified or (listen.ip.is_unspecified and reaches_all):
            raise ParameterError(f"{option} {to} is this end's own address; give the other end's")
