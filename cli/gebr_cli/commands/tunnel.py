"""`gebr link tunnel`: the two-way tunnel."""

import ipaddress
import json
import socket
import time
from argparse import Namespace
from typing import Any

from gebr_hdl.link.options import DEFAULT_MTU, SYMBOL_BITS, K, P, R
from gebr_ref import ParameterError
from gebr_ref.errors import check_range
from gebr_tunnel.sockets import Address, address_of, check_no_loop
from gebr_tunnel.tap import check_tap_name
from gebr_tunnel.two_way import TwoWayEnd
from gebr_tunnel.two_way_tunnel import TwoWayTunnel
from gebr_tunnel.user_sides import DEFAULT_CLIENTS, ClientSide, ServerSide, TapSide, UserSide

from ..console import say, warn
from ..parsing import add_command, add_link, add_options, link_of, note_ignored
from ..serving import TURN_SECONDS, TURNS, until_signalled

_MOST_CLIENTS = 60_000


def register(actions: Any) -> None:
    parser = add_command(
        actions,
        "tunnel",
        "carry UDP or Ethernet both ways, to another tunnel or a gateway; nothing is authenticated",
        run_two_way,
        "gebr link tunnel -k 10 -r 4 --listen 5000 --peer 192.168.1.10:6000   # at the clients",
        "gebr link tunnel -k 10 -r 4 --bind 0.0.0.0:6000 --to 7000            # at the server",
        "gebr link tunnel -k 10 -r 4 --tap gebr0 --bind 0.0.0.0:6000 --peer 192.168.1.50:6000",
    )
    place = "[HOST:]PORT"
    users = parser.add_argument_group("the user's side")
    add = users.add_mutually_exclusive_group(required=True).add_argument
    add("--listen", metavar=place, help="clients send their datagrams here; no HOST is loopback")
    add("--to", metavar=place, help="the server, which gets them")
    add("--tap", metavar="NAME", help="carry the Ethernet frames of this TAP device")
    text = f"how many clients are remembered (default: {DEFAULT_CLIENTS})"
    users.add_argument("--max-clients", type=int, metavar="N", help=text)
    add = parser.add_argument_group("the lossy network").add_argument
    text = "this end; no HOST is loopback, or the address that faces --peer (default: a free port)"
    add("--bind", metavar=place, help=text)
    add("--peer", metavar=place, help="the other end (default: whoever calls first)")
    code = parser.add_argument_group("the code")
    add_options(code, (K, R), required=True)
    text = "ask the peer for the parity that the loss needs"
    code.add_argument("--adapt", action="store_true", help=text)
    add_options(code, (P, SYMBOL_BITS))
    add_link(parser, receives=False, is_two_way=True)
    text = "print the counters each second as a line of JSON"
    parser.add_argument("--json", action="store_true", help=text)


def _facing(peer: Address) -> Address:
    """A free port on the address from which the peer is reached. Finding that sends nothing."""
    with socket.socket(peer.family, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(peer.place)
        except OSError as error:
            raise ParameterError(f"cannot reach --peer {peer}: {error.strerror}") from None
        host, _, *rest = probe.getsockname()
    return Address(peer.family, (host, 0, *rest))


def _network(arguments: Namespace) -> tuple[Address, Address | None]:
    peer = None if arguments.peer is None else address_of(arguments.peer)
    if peer and ipaddress.ip_address(peer.place[0]).is_unspecified:
        raise ParameterError(f"--peer must name one host, not {peer}")
    if arguments.bind is None:
        if not peer:
            raise ParameterError("give --peer to call the other end, or --bind to wait for it")
        return _facing(peer), peer
    bind = address_of(arguments.bind, may_be_any_port=True)
    if peer and not arguments.bind.rpartition(":")[0]:
        # The peer is a host that the user has given, and only it is heard.
        host, _, *rest = _facing(peer).place
        bind = Address(peer.family, (host, bind.place[1], *rest))
    return bind, peer


def _side(arguments: Namespace, bind: Address, peer: Address | None) -> UserSide:
    if arguments.tap is not None:
        check_tap_name(arguments.tap)
        note_ignored(arguments, ["max_clients"], "a TAP device has no clients")
        return TapSide(arguments.tap)
    clients = DEFAULT_CLIENTS if arguments.max_clients is None else arguments.max_clients
    check_range("--max-clients", clients, 1, _MOST_CLIENTS)
    if arguments.to is not None:
        check_no_loop(bind, to := address_of(arguments.to))
        return ServerSide(to, clients)
    listen = address_of(arguments.listen, may_be_any_port=True)
    if peer:
        check_no_loop(listen, peer, "--peer")
    return ClientSide(listen, clients)


def _in_words(tunnel: TwoWayTunnel) -> str:
    status = tunnel.status()
    peer, is_heard, _ = (status.pop(name) for name in ("peer", "hears_peer", "loss"))
    counts = (f"{name} {n}" for name, n in status.items() if n or name in ("sent", "lost"))
    notes = [f"peer {peer} is {'heard' if is_heard else 'silent'}" if peer else "no peer yet"]
    notes.append(", ".join(counts))
    if tunnel.end.remark:
        notes.append(f"the last was turned away since {tunnel.end.remark}")
    return "; ".join(filter(None, [*notes, tunnel.writer.trouble]))


def _in_json(tunnel: TwoWayTunnel) -> str:
    return json.dumps({"time": round(time.time(), 3)} | tunnel.status())


def run_two_way(arguments: Namespace) -> None:
    if arguments.mtu is None and arguments.max_frame is None:
        arguments.mtu = DEFAULT_MTU
    link, (bind, peer) = link_of(arguments), _network(arguments)
    end, side = TwoWayEnd(link, adapts=arguments.adapt), _side(arguments, bind, peer)
    with TwoWayTunnel(end, side, bind, peer) as tunnel, until_signalled() as stop:
        (warn if arguments.json else say)(
            f"tunnel {link.k}+{link.r}: {tunnel.side_text}, bound to {tunnel.bind}, "
            f"{f'to the peer {peer}' if peer else 'waiting for a peer'}; Ctrl-C ends it"
        )
        shown, turn = _in_words(tunnel), 0
        while not stop.is_set():
            tunnel.serve(TURN_SECONDS)
            turn += 1
            if turn % TURNS == 0 and arguments.json:
                say(_in_json(tunnel))
            elif turn % TURNS == 0 and (words := _in_words(tunnel)) != shown:
                warn(shown := words)
        tunnel.finish()
        say(_in_json(tunnel) if arguments.json else _in_words(tunnel))
