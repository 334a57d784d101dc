"""What a gateway board is built with."""

from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface
from typing import Any

from gebr_hdl import Core
from gebr_hdl.link.rules import link_of
from gebr_ref import Code, ParameterError
from gebr_ref.errors import check_range
from gebr_ref.link.ethernet import Host
from gebr_ref.link.rates import LOWEST_RATE, round_seconds
from gebr_ref.link.times import LONGEST_SECONDS

STATUS_PORT = 6001
# A third faster than the wire, and slow enough for the slowest ECP5.
CORE_WIDTH = 16
WIRE_MHZ = 125
CORE_MHZ = WIRE_MHZ * 2 / 3
# The shaper's rate is a fraction of a beat a clock, with so many bits.
RATE_BITS = 24
HIGHEST_BOARD_RATE = 1e9
# With a rate, a group needs longer to fill, and each frame should be full.
_SHAPED_HOLD, _SHAPED_DEADLINE = 5e-3, 40e-3
# The words of the core's ``status_user``.
LAN_COUNTERS = {
    "lan_received": "good frames from the LAN, among them the link-local ones, which stay there",
    "lan_sent": "frames to the LAN",
    "lan_damaged": "frames from the LAN with a bad FCS, and runts",
    "lan_overflows": "good frames from the LAN that found no room, or the peer gone",
}
# Locally administered. The IP address follows, so that no two boards on a subnet share one.
MAC_PREFIX = 0x0247 << 32


def _address(option: str, text: str) -> IPv4Address:
    try:
        address = IPv4Address(text.strip())
    except ValueError:
        raise ParameterError(
            f"{option} takes an IPv4 address, such as 192.168.1.10, not {text!r}"
        ) from None
    if address.is_multicast or address.is_unspecified or address.is_reserved or address.is_loopback:
        raise ParameterError(f"{option} must be the address of one host on a wire, not {address}")
    return address


@dataclass(frozen=True, init=False)
class GatewayAddresses:
    """``ip`` is as 192.168.1.50/24, and ``peer`` as 192.168.1.10:6000.

    The board uses the peer's port too. A peer on another subnet needs a ``router``.
    """

    ip: IPv4Interface
    peer: IPv4Address
    port: int
    router: IPv4Address | None

    def __init__(self, ip: str, peer: str, router: str | None = None) -> None:
        own, _, prefix = ip.strip().partition("/")
        host, _, port = peer.strip().partition(":")
        try:
            interface = IPv4Interface(f"{_address('--ip', own)}/{prefix}")
        except ValueError:
            raise ParameterError(
                f"--ip takes an address and its prefix, such as 192.168.1.50/24, not {ip!r}"
            ) from None
        if not (port.isascii() and port.isdecimal() and len(port) <= 5):
            raise ParameterError(
                f"--peer takes an address and a port, such as 192.168.1.10:6000, not {peer!r}"
            )
        check_range("the peer's port", int(port), 1, 65535)
        if int(port) == STATUS_PORT:
            raise ParameterError(f"port {STATUS_PORT} is for gebr board status; choose another")
        fields = {"ip": interface, "peer": _address("--peer", host), "port": int(port)}
        self.__dict__.update(fields, router=_address("--router", router) if router else None)
        self._check_route()

    def _check_route(self) -> None:
        network = self.ip.network
        ends = () if network.num_addresses <= 2 else (network[0], network[-1])
        for address in (self.ip.ip, self.peer, self.router):
            if address in ends:
                raise ParameterError(f"{address} is no host's address on {network}")
        if self.ip.ip in (self.peer, self.router):
            raise ParameterError(f"{self.ip.ip} is the board's own address; give the other host's")
        if self.router and self.router not in network:
            raise ParameterError(f"the router {self.router} must be on the subnet {network}")
        if not self.router and self.peer not in network:
            raise ParameterError(f"the peer {self.peer} is not on {network}, so give --router too")

    @property
    def board(self) -> Host:
        return Host(MAC_PREFIX | int(self.ip.ip), int(self.ip.ip), self.port)

    @property
    def texts(self) -> dict[str, Any]:
        """The arguments that make it again."""
        router = self.router and str(self.router)
        return {"ip": str(self.ip), "peer": f"{self.peer}:{self.port}", "router": router}

    def port_values(self) -> dict[str, int]:
        """For the gateway core's inputs."""
        is_routed = self.router and self.peer not in self.ip.network
        return {
            "cfg_mac": self.board.mac,
            "cfg_ip": self.board.ip,
            "cfg_port": self.port,
            "cfg_peer_ip": int(self.peer),
            "cfg_peer_port": self.port,
            "cfg_router_ip": int(self.router or 0) if is_routed else 0,
            "cfg_status_port": STATUS_PORT,
        }


def rate_setting(rate: float | None, clock_mhz: float) -> int:
    """For the shaper, from bits a second. A rate that the core cannot reach is no limit."""
    if rate is not None and not LOWEST_RATE <= rate <= HIGHEST_BOARD_RATE:
        raise ParameterError(
            f"the rate must be from {LOWEST_RATE:g} to {HIGHEST_BOARD_RATE:g} bits/s, not {rate:g}"
        )
    share = (rate or 0) / (CORE_WIDTH * clock_mhz * 1e6)
    return int(share * (1 << RATE_BITS)) if share < 1 else 0


def board_core(
    code: Code, clock_mhz: float = CORE_MHZ, rate: float | None = None, **link_options: Any
) -> Core:
    """Every board that has Ethernet has an ECP5. A ``rate`` only chooses the times not given."""
    options = {"data_width": CORE_WIDTH, "clock_mhz": clock_mhz, "family": "ecp5"} | link_options
    core = Core("gateway", code, **options)
    if not rate_setting(rate, clock_mhz) or options.keys() & {"hold", "deadline"}:
        return core
    deadline = float(f"{max(1.2 * round_seconds(link_of(core), rate or 0), _SHAPED_DEADLINE):.2g}")
    return Core(
        "gateway", code, hold=_SHAPED_HOLD, deadline=min(deadline, LONGEST_SECONDS), **options
    )
