"""`gebr link tunnel`: the two-way tunnel."""

import json
import time
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from gebr_hdl.link import options as link_options
from gebr_hdl.link.options import DEFAULT_MTU, SYMBOL_BITS, K, P, R
from gebr_ref import PacketLink, ParameterError
from gebr_ref.errors import check_range
from gebr_ref.link.adaptation import ParityChooser
from gebr_ref.link.rates import round_seconds
from gebr_ref.link.settings import DEFAULT_JITTER
from gebr_ref.link.times import time_text
from gebr_tunnel.addresses import Destination, address_of, check_no_loop
from gebr_tunnel.peer_port import Binding
from gebr_tunnel.peers import DEFAULT_PEERS
from gebr_tunnel.tap import check_tap_name
from gebr_tunnel.two_way import EndOptions
from gebr_tunnel.two_way_tunnel import TwoWayTunnel
from gebr_tunnel.user_sides import DEFAULT_CLIENTS, ClientSide, ServerSide, TapSide, UserSide

from ..console import warn
from ..option_file import add_from_file
from ..parsing import (
    Parser,
    add_command,
    add_link,
    add_options,
    add_rate,
    given,
    link_of,
    note_ignored,
)
from ..serving import serve_until_signalled, show

_MOST_CLIENTS, _MOST_PEERS = 60_000, 1024
_SIDES = ("listen", "to", "tap")


def register(actions: Any) -> None:
    parser = add_command(
        actions,
        "tunnel",
        "carry UDP or Ethernet both ways, to another tunnel or a gateway; nothing is authenticated",
        None,
        "gebr link tunnel -k 10 -r 4 --listen 5000 --peer 192.168.1.10:6000   # at the clients",
        "gebr link tunnel -k 10 -r 4 --bind 0.0.0.0:6000 --to 7000            # at the server",
        "gebr link tunnel -k 10 -r 4 --tap gebr0 --bind 0.0.0.0:6000 --peer 192.168.1.50:6000",
    )
    parser.set_defaults(run=partial(run_two_way, parser))
    text = "take options from a TOML file, such as k = 10; those given here override it"
    parser.add_argument("--config", type=Path, metavar="FILE", help=text)
    place = "[HOST:]PORT"
    users = parser.add_argument_group("the user's side")
    add = users.add_mutually_exclusive_group().add_argument
    add("--listen", metavar=place, help="clients send their datagrams here; no HOST is loopback")
    add("--to", metavar=place, help="the server, which gets them")
    add("--tap", metavar="NAME", help="carry the Ethernet frames of this TAP device")
    text = f"how many clients are remembered (default: {DEFAULT_CLIENTS})"
    users.add_argument("--max-clients", type=int, metavar="N", help=text)
    add_options(users, [link_options.SOFTWARE_ANY_ORDER])
    network = parser.add_argument_group("the lossy network")
    add = network.add_argument
    add("--bind", metavar=place, help="this end; no HOST is loopback, or with --peer any address")
    add("--peer", metavar=place, help="the other end (default: whoever calls)")
    text = f"with --to and no --peer: how many tunnels are served (default: {DEFAULT_PEERS})"
    add("--max-peers", type=int, metavar="N", help=text)
    add_rate(network, "the most that this end sends")
    code = parser.add_argument_group("the code, of which -k and -r are required")
    add_options(code, (K, R))
    text = "ask the peer for the parity that the loss needs"
    code.add_argument("--adapt", action="store_true", default=None, help=text)
    add_options(code, (P, SYMBOL_BITS))
    chosen = (link_options.SOFTWARE_HOLD, link_options.DEADLINE)
    add_link(parser, receives=False, is_two_way=True, chosen=chosen)
    text = "print the counters each second as a line of JSON"
    parser.add_argument("--json", action="store_true", default=None, help=text)


def note_slow_rounds(link: PacketLink, rate: float | None, receiver: str) -> None:
    if rate and (seconds := round_seconds(link, rate)) > DEFAULT_JITTER:
        needed = time_text(2 * seconds, 1)
        show(
            warn,
            f"note: a round is slow to leave at this --rate; give {receiver} --jitter {needed}",
        )


def _binding(arguments: Namespace) -> Binding:
    if arguments.bind is None and arguments.peer is None:
        raise ParameterError("give --peer to call the other end, or --bind to wait for it")
    if arguments.bind is None:
        identity = repr([arguments.peer, *given(arguments, _SIDES).items()])
        return Binding(Destination(arguments.peer), identity=identity)
    bind = address_of(arguments.bind, may_be_any_port=True)
    if arguments.peer is None:
        return Binding(None, bind)
    if arguments.bind.rpartition(":")[0]:
        return Binding(Destination(arguments.peer, bind.family), bind)
    # Only the peer is heard, so a port alone may listen on every address.
    return Binding(Destination(arguments.peer), port=bind.place[1])


def _side(arguments: Namespace, binding: Binding) -> tuple[UserSide, Destination | None]:
    """With the server, if it has one."""
    if arguments.tap is not None:
        check_tap_name(arguments.tap)
        note_ignored(arguments, ["max_clients"], "a TAP device has no clients")
        return TapSide(arguments.tap), None
    clients = DEFAULT_CLIENTS if arguments.max_clients is None else arguments.max_clients
    check_range("--max-clients", clients, 1, _MOST_CLIENTS)
    if arguments.to is not None:
        check_no_loop(binding.wanted, (to := Destination(arguments.to)).address)
        return ServerSide(to, clients), to
    listen = address_of(arguments.listen, may_be_any_port=True)
    check_no_loop(listen, binding.peer.address if binding.peer else None, "--peer")
    return ClientSide(listen, clients), None


def _most_peers(arguments: Namespace) -> int:
    if arguments.to is None or arguments.peer is not None:
        if arguments.max_peers not in (None, 1):
            raise ParameterError("--max-peers needs --to and no --peer; any other end has one peer")
        return 1
    most = DEFAULT_PEERS if arguments.max_peers is None else arguments.max_peers
    check_range("--max-peers", most, 1, _MOST_PEERS)
    return most


def _in_words(tunnel: TwoWayTunnel) -> str:
    status = tunnel.status()
    names = ("peer", "hears_peer", "peers", "remarks", "loss")
    peer, is_heard, peers, remarks, _ = (status.pop(name) for name in names)
    who = f"peer {peer} is {'heard' if is_heard else 'silent'}" if peer else "no peer yet"
    counts = (f"{name} {n}" for name, n in status.items() if n or name in ("sent", "lost"))
    return "; ".join(
        [f"{peers} peers are heard" if peers > 1 else who, ", ".join(counts), *remarks]
    )


def _in_json(tunnel: TwoWayTunnel) -> str:
    return json.dumps({"time": round(time.time(), 3)} | tunnel.status())


def _end_options(arguments: Namespace) -> EndOptions:
    if arguments.mtu is None and arguments.max_frame is None:
        arguments.mtu = DEFAULT_MTU
    link = link_of(arguments, is_software=True)
    return EndOptions(
        link,
        hold=arguments.hold,
        deadline=arguments.deadline,
        jitter=arguments.jitter,
        parity_chooser=ParityChooser(link) if arguments.adapt else None,
        any_order=bool(arguments.any_order),
        rate=arguments.rate,
    )


def run_two_way(parser: Parser, arguments: Namespace) -> None:
    if arguments.config:
        add_from_file(parser, arguments, arguments.config, [_SIDES, ("mtu", "max_frame")])
    if missing := [f"-{name}" for name in "kr" if getattr(arguments, name) is None]:
        parser.error(f"the following arguments are required: {', '.join(missing)}")
    if not given(arguments, _SIDES):
        parser.error("one of the arguments --listen --to --tap is required")
    options, binding = _end_options(arguments), _binding(arguments)
    side, server = _side(arguments, binding)
    note_slow_rounds(link := options.link, options.rate, "a peer that is a gateway")
    with TwoWayTunnel(options, side, binding, _most_peers(arguments), server) as tunnel:
        peer = f"to the peer {binding.peer}" if binding.peer else "waiting for a peer"
        serve_until_signalled(
            f"tunnel {link.k}+{link.r}: {tunnel.side_text}, bound to {tunnel.port.address}, {peer}",
            tunnel.serve,
            tunnel.finish,
            partial(_in_json if arguments.json else _in_words, tunnel),
            is_json=bool(arguments.json),
        )
