"""`gebr board` with --design gateway, and the commands that only a gateway has."""

import json
import os
import sys
from argparse import SUPPRESS, Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gebr_boards import GatewayAddresses, gateway_status
from gebr_boards.gateway import demo
from gebr_boards.gateway.build import ethernet_of
from gebr_boards.gateway.checkup import check_bridge
from gebr_boards.gateway.host import check_echo
from gebr_boards.gateway.live import LIVE_MHZ, live_core, run_live
from gebr_boards.gateway.namespaces import isolated
from gebr_boards.gateway.reconfigure import built_facts, reconfigured
from gebr_boards.gateway.settings import HIGHEST_BOARD_RATE, LAN_COUNTERS, STATUS_PORT, board_core
from gebr_boards.gateway.virtual import VirtualGateway
from gebr_boards.program import check_bitstream
from gebr_boards.table import VIRTUAL, find_board
from gebr_hdl import generate
from gebr_hdl.link.rules import link_of
from gebr_ref import Code, ParameterError
from gebr_ref.link.losses import check_loss
from gebr_ref.link.status import GATEWAY_COUNTERS
from gebr_tunnel.tap import check_tap_name, open_tap

from ..console import say, table, warn
from ..parsing import LINK_OPTIONS, Parser, add_command, add_link, add_rate, code_of, given, share
from ..serving import until_signalled

DELAYS = ("tx_delay_ns", "rx_delay_ns")
_SETTINGS = ("ip", "peer", "router", "rate")
OPTIONS = (*_SETTINGS, "tap", *DELAYS, *LINK_OPTIONS)
_EXAMPLE = ("192.168.1.50/24", "192.168.1.10:6000")


def add_gateway(parser: Parser, action: str) -> None:
    more = "; any that is given replaces the build's" * (action == "program")
    group = parser.add_argument_group(f"with --design gateway{more}")
    add = group.add_argument
    add("--ip", metavar="ADDRESS/PREFIX", help=f"the board's, such as {_EXAMPLE[0]}")
    add("--peer", metavar="ADDRESS:PORT", help="the far end; the board uses the same port")
    add("--router", metavar="ADDRESS", help="for a peer on another subnet")
    add_rate(group, "the most that it sends there", HIGHEST_BOARD_RATE)
    if action == "program":
        text = "virtual: a TAP device for each port; give the LAN's first, or only one"
        add("--tap", action="append", metavar="NAME", help=text)
    for way, what in (("tx", "clock"), ("rx", "data")) if action == "build" else ():
        text = f"how much the FPGA delays that RGMII {what} (default: the board's)"
        add(f"--{way}-delay-ns", type=float, metavar="T", help=text)
    add_link(parser, is_two_way=True)


def register(actions: Any) -> None:
    text = "read a gateway's counters over UDP"
    parser = add_command(actions, "status", text, run_status, "gebr board status 192.168.1.50")
    parser.add_argument("host", metavar="HOST[:PORT]", help=f"(default port: {STATUS_PORT})")
    parser.add_argument("--json", action="store_true", help="print JSON")
    text = "run ping and TCP across a lossy wire, with and without a virtual gateway and a tunnel"
    parser = add_command(actions, "demo", text, run_demo, "gebr board demo --loss 5%")
    parser.add_argument("-k", type=int, default=10, help="data frames in a group (default: 10)")
    parser.add_argument("-r", type=int, default=4, help="parity frames for each (default: 4)")
    text = "the share of frames that the wire drops (default: 5%%)"
    parser.add_argument("--loss", type=share, default="5%", metavar="P", help=text)
    parser.add_argument("--seed", type=int, default=1, help="seeds the wire (default: 1)")
    parser.add_argument("--isolated", action="store_true", help=SUPPRESS)


def gateway_code(arguments: Namespace) -> Code:
    if arguments.k is None or arguments.r is None:
        raise ParameterError("give the code with -k and -r")
    if arguments.block_bytes is not None:
        raise ParameterError("a link sizes its blocks by its frames; give --mtu instead")
    return code_of(arguments)


def link_options(arguments: Namespace) -> dict[str, Any]:
    return given(arguments, LINK_OPTIONS)


def addresses_of(arguments: Namespace) -> GatewayAddresses:
    if arguments.ip is None or arguments.peer is None:
        raise ParameterError(
            "a gateway needs its addresses, such as --ip {} --peer {}".format(*_EXAMPLE)
        )
    return GatewayAddresses(arguments.ip, arguments.peer, arguments.router)


def bitstream_to_load(arguments: Namespace, built: Path) -> Path:
    """The build, or a copy with the addresses and the rate that the user has given."""
    wanted: dict[str, Any] = {"design": "gateway"}
    changes, settings = given(arguments, _SETTINGS), built_facts(built).get("settings")
    if given(arguments, ("k", "r", *LINK_OPTIONS)):
        rate = settings and settings["rate"]
        core = board_core(gateway_code(arguments), rate=rate, **link_options(arguments))
        wanted["core"] = core.arguments()
    # Earlier releases built the addresses into the logic.
    if not settings and changes and "rate" not in changes:
        wanted, changes = wanted | addresses_of(arguments).port_values(), {}
    if not arguments.dry_run:
        check_bitstream(built, wanted)
    return reconfigured(built, changes) if changes and built.is_file() else built


def run_virtual(arguments: Namespace) -> None:
    names = arguments.tap or []
    if not 1 <= len(names) <= 2 or len(set(names)) < len(names):
        raise ParameterError("give --tap LAN --tap WAN, or one --tap for a board with one port")
    for name in names:
        check_tap_name(name)
    core, addresses = (
        live_core(gateway_code(arguments), **link_options(arguments)),
        addresses_of(arguments),
    )
    with ExitStack() as stack:
        taps = []
        for name in reversed(names):
            taps.append(open_tap(name))
            stack.callback(os.close, taps[-1])
        board = stack.enter_context(
            VirtualGateway(generate(core), addresses, len(taps), rate=arguments.rate)
        )
        stop = stack.enter_context(until_signalled())
        say(
            f"the virtual gateway is {addresses.ip} on {names[-1]}, at {LIVE_MHZ:g} MHz; "
            "Ctrl-C stops it"
        )
        run_live(board, taps, stop.is_set)


def run_test(arguments: Namespace) -> None:
    if arguments.board == VIRTUAL:
        core = board_core(gateway_code(arguments), rate=arguments.rate, **link_options(arguments))
        is_given = given(arguments, ("ip", "peer", "router"))
        addresses = addresses_of(arguments) if is_given else GatewayAddresses(*_EXAMPLE)
        with VirtualGateway(generate(core), addresses, rate=arguments.rate) as board:
            for line in check_bridge(board):
                say(line)
    elif ethernet_of(find_board(arguments.board)).ports == 1:
        link = link_of(board_core(gateway_code(arguments), **link_options(arguments)))
        for line in check_echo(addresses_of(arguments), link):
            say(line)
    else:
        raise ParameterError(
            f"{arguments.board} is a bridge, which sends nothing back; run gebr link tunnel --tap "
            "as its peer, ping across, and read gebr board status"
        )
    say(f"PASS: {arguments.board}")


def run_status(arguments: Namespace) -> None:
    status = gateway_status(arguments.host)
    counters = status.counters | dict(zip(LAN_COUNTERS, status.user, strict=True))
    facts = {name: getattr(status, name) for name in ("is_resolved", "hears_peer", "k", "r")}
    if arguments.json:
        print(json.dumps(facts | counters))
        return
    peer = "heard" if status.hears_peer else "silent" if status.is_resolved else "not found by ARP"
    say(f"{arguments.host}: sending {status.k}+{status.r}; the peer is {peer}")
    meanings = GATEWAY_COUNTERS | LAN_COUNTERS
    table([(name, f"{count:,}", meanings[name]) for name, count in counters.items()], "  ")


def run_demo(arguments: Namespace) -> None:
    code = Code(arguments.k, arguments.r)
    check_loss(arguments.loss, None)
    live_core(code)
    if not arguments.isolated:
        options = f"-k {code.k} -r {code.r} --loss {arguments.loss} --seed={arguments.seed}"
        again = [sys.executable, "-m", "gebr_cli", "board", "demo", "--isolated", *options.split()]
        os.execvp((command := isolated(again))[0], command)
    say(f"Two hosts in network namespaces, on a wire with {100 * arguments.loss:g}% loss.")
    warn("without gebr ...")
    bare = demo.without_gebr(demo.LossyWire(arguments.loss, arguments.seed))
    warn(f"through a {code.k}+{code.r} gateway in Verilator and the software tunnel ...")
    protected = demo.with_gebr(demo.LossyWire(arguments.loss, arguments.seed), code)
    both = (bare, protected)
    rows = [
        ("", "without gebr", "with gebr"),
        ("frames that the wire dropped", *(f"{o.wire_dropped} of {o.wire_frames}" for o in both)),
        (
            f"pings lost, of {demo.PINGS}",
            *(f"{o.pings_lost} ({o.pings_lost / demo.PINGS:.1%})" for o in both),
        ),
        (
            f"TCP segments sent again, in {demo.TCP_BYTES // 1000} kB",
            *(o.retransmissions for o in both),
        ),
    ]
    table(rows, "  ")
    if status := protected.status:
        rebuilt, lost = status.counters["rebuilt"], status.counters["lost_frames"]
        say(f"Both transfers were whole. The gateway rebuilt {rebuilt} frames, and lost {lost}.")
