"""The socket of a two-way tunnel that faces its peers."""

import socket
from zlib import crc32

from gebr_ref.errors import GebrError, ParameterError

from .addresses import Address, Destination, check_no_loop, is_for_many
from .sockets import UdpPort, any_address

# RFC 6335's dynamic ports, above those that Linux hands out.
_OWN_PORTS = range(61000, 65536)


class Binding:
    """Where an end listens for its peers: at ``address``, or else wherever reaches ``peer``.

    With no ``port`` either, it takes one that follows from its ``identity``. It then has the same
    port after a restart, and so keeps its place at its peer and in a NAT.
    """

    def __init__(
        self,
        peer: Destination | None,
        address: Address | None = None,
        port: int | None = None,
        identity: str = "",
    ) -> None:
        self.peer, self._address, self._port, self._identity = peer, address, port, identity
        if peer and peer.address:
            self._check_reach(self.wanted, peer.address)

    @staticmethod
    def _check_reach(bind: Address, peer: Address) -> None:
        if peer.ip.is_unspecified or is_for_many(peer):
            raise ParameterError(f"--peer must name one host, not {peer}")
        if bind.family != peer.family:
            raise ParameterError(f"--bind {bind} and --peer {peer} must both be IPv4, or both IPv6")
        check_no_loop(bind, peer, "--peer")
        if bind.ip.is_loopback and not peer.ip.is_loopback:
            raise ParameterError(
                f"--bind {bind} is on loopback, from where --peer {peer} cannot be reached; "
                "give only a port, or this machine's address on that network"
            )

    @property
    def wanted(self) -> Address:
        """A wildcard, unless the user or the peer decides: this machine's address may change."""
        if self._address:
            return self._address
        peer, port = self.peer and self.peer.address, self._port or 0
        if peer and peer.ip.is_loopback:
            return Address(peer.family, ("127.0.0.1" if peer.ip.version == 4 else "::1", port))
        return any_address(peer.family if peer else socket.AF_INET, port)

    def open(self) -> UdpPort:
        family, (host, *_) = wanted = self.wanted
        if self._address or self._port is not None:
            return UdpPort(wanted, fits_mtu=True, answers=True)
        port = _OWN_PORTS[crc32(self._identity.encode(errors="replace")) % len(_OWN_PORTS)]
        try:
            return UdpPort(Address(family, (host, port)), fits_mtu=True)
        except GebrError:
            return UdpPort(wanted, fits_mtu=True)
