"""The packet link in software: one-way UDP tunnels, and a demonstration."""

import os
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gebr_hdl.link.cautions import mtu_caution
from gebr_hdl.link.options import DATA_WIDTH, SYMBOL_BITS, WINDOW, K, P, R
from gebr_ref import GebrError, PacketLink, ParameterError
from gebr_ref.link.channel import Channel
from gebr_ref.link.settings import MAX_FRAME, MOST_OPEN_GROUPS, WINDOWS
from gebr_sim.link.demo import carry_file
from gebr_sim.link.ends import simulated_end
from gebr_tunnel.addresses import Destination, address_of
from gebr_tunnel.ends import End, ReceivingEnd, SendingEnd
from gebr_tunnel.tunnel import Tunnel

from ..console import progress, say, table, warn
from ..parsing import (
    Parser,
    add_command,
    add_link,
    add_losses,
    add_options,
    add_rate,
    given,
    link_of,
    link_settings,
    note_ignored,
)
from ..serving import serve_until_signalled
from . import tunnel as two_way

_TIMEOUT_MS = 50
_MOST_TIMEOUT_MS = 3_600_000
_REORDER = 4


def _add_ends(parser: Parser, defaults: dict[str, int], *, required: bool) -> None:
    code = parser.add_argument_group("the code")
    for option in (K, R):
        default = defaults.get(option.name)
        add_options(code, [replace(option, default=default)], required=required, default=default)
    add_options(code, (P, SYMBOL_BITS))
    add_options(parser, [replace(DATA_WIDTH, help="the simulated cores' bits per clock")])


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "link",
        "carry packets across a lossy network",
        None,
        "gebr link demo photo.jpg --mtu 1500",
        "gebr link tunnel -k 10 -r 4 --listen 5000 --peer 192.168.1.10:6000",
        "gebr link send -k 10 -r 4 --mtu 1500 --listen 5000 --to 6000",
    )
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    two_way.register(actions)
    for action, kind, text, ports in (
        ("send", "sender", "take UDP datagrams, and send them on as frames", (5000, 6000)),
        ("receive", "receiver", "take frames, and send on the datagrams in them", (6000, 7000)),
    ):
        code = "-k 10 -r 4 --mtu 1500 " * (kind == "sender")
        example = f"gebr link {action} {code}--listen {ports[0]} --to {ports[1]}"
        parser = add_command(actions, action, text, run_tunnel, example)
        parser.set_defaults(kind=kind)
        for name in ("--listen", "--to"):
            text = "with no HOST, loopback; it may be a broadcast address or a multicast group"
            parser.add_argument(name, required=True, metavar="[HOST:]PORT", help=text)
        text = (
            f"format 1: silence after which a group is closed or given up (default: {_TIMEOUT_MS})"
        )
        parser.add_argument("--timeout-ms", type=float, metavar="T", help=text)
        text = "sim puts the generated Verilog in the tunnel (default: numpy)"
        parser.add_argument("--engine", choices=("numpy", "sim"), default="numpy", help=text)
        _add_ends(parser, {}, required=kind == "sender")
        options = add_link(parser, receives=kind == "receiver")
        if kind == "sender":
            add_rate(options, "the most that it sends")

    text = "send a file through both cores' Verilog and a simulated bad network"
    parser = add_command(
        actions, "demo", text, run_demo, "gebr link demo photo.jpg --mtu 1500 --loss 10%"
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    _add_ends(parser, {"k": 10, "r": 4}, required=False)
    add_options(add_link(parser, receives=False), [WINDOW])
    network = add_losses(parser, default="5%")
    text = f"a frame is overtaken by up to this many (default: {_REORDER})"
    network.add_argument("--reorder", type=int, default=_REORDER, metavar="N", help=text)
    network.add_argument("--seed", type=int, default=1, help="seeds the network (default: 1)")


def _tunnel_link(arguments: Namespace) -> PacketLink:
    """A software receiver of format 2 needs no code, since every frame names it."""
    if arguments.k is None and arguments.r is None and arguments.engine != "sim":
        unused = ("p", "symbol_bits", "interleave", "window", "hold", "deadline")
        note_ignored(arguments, unused, "every frame of format 2 names its settings")
        own = given(arguments, ("max_packet", "jitter"))
        return PacketLink(1, 1, max_frame=MAX_FRAME, **own)
    if arguments.k is None or arguments.r is None:
        raise ParameterError(
            "give both -k and -r; only software that receives format 2 needs neither"
        )
    link = link_of(arguments, is_software=arguments.engine != "sim")
    if link.format == 1 and arguments.engine != "sim" and "window" not in link_settings(arguments):
        # Software has room for the largest window, which rides out the most reordering.
        window = max(size for size in WINDOWS if size * link.interleave <= MOST_OPEN_GROUPS)
        return replace(link, window=window)
    return link


def _end(arguments: Namespace, link: PacketLink) -> AbstractContextManager[End]:
    if link.format == 2:
        note_ignored(arguments, ["timeout_ms"], "format 2 takes --deadline and --jitter")
    timeout_ms = _TIMEOUT_MS if arguments.timeout_ms is None else arguments.timeout_ms
    if not 0 < timeout_ms <= _MOST_TIMEOUT_MS:
        raise ParameterError(
            f"--timeout-ms must be above 0 and at most {_MOST_TIMEOUT_MS}, not {timeout_ms:g}"
        )
    if arguments.engine == "sim":
        return simulated_end(arguments.kind, link, arguments.data_width, timeout_ms / 1000)
    if arguments.data_width is not None:
        raise ParameterError(
            "--data-width is for --engine sim; the frames are the same at every width"
        )
    if arguments.kind == "sender":
        return nullcontext(SendingEnd(link, timeout_ms / 1000))
    return nullcontext(ReceivingEnd(link, timeout_ms / 1000, any_order=bool(arguments.any_order)))


def _status(end: End, tunnel: Tunnel) -> str:
    counters = end.counters | {name: count for name, count in tunnel.counters.items() if count}
    notes = [", ".join(f"{name} {count}" for name, count in counters.items())]
    if end.remark:
        notes.append(f"the last was turned away since {end.remark}")
    return "; ".join([*notes, *tunnel.remarks])


def run_tunnel(arguments: Namespace) -> None:
    link, sends = _tunnel_link(arguments), arguments.kind == "sender"
    listen, to = address_of(arguments.listen, may_be_any_port=True), Destination(arguments.to)
    ending = _end(arguments, link)
    for caution in mtu_caution(link) if sends else ():
        warn(f"warning: {caution}")
    if sends:
        two_way.note_slow_rounds(link, arguments.rate, "its receiver")
    tunnel = Tunnel(listen, to, link, arguments.rate) if sends else Tunnel(listen, to)
    with tunnel, ending as end:
        code = f" {link.k}+{link.r}" * (arguments.k is not None)
        serve_until_signalled(
            f"{arguments.kind}{code}, format {link.format}: listening on {tunnel.listen}, "
            f"sending to {to}",
            partial(tunnel.serve, end),
            partial(tunnel.finish, end),
            partial(_status, end, tunnel),
        )


def run_demo(arguments: Namespace) -> None:
    link = link_of(arguments)
    channel = Channel(
        arguments.loss, burst=arguments.burst, reorder=arguments.reorder, seed=arguments.seed
    )
    with arguments.file.open("rb") as file, progress("sending") as update:
        total = os.fstat(file.fileno()).st_size
        if not file.peek(1):
            raise ParameterError(f"{arguments.file} is empty, so there is nothing to send")
        report = carry_file(
            file, link, channel, arguments.data_width, lambda done: update(done, total)
        )
    say(
        f"{arguments.file}: {report.size:,} bytes, "
        f"through the {link.k}+{link.r} cores' Verilog in simulation"
    )
    lost, dropped = report.packets - report.delivered, report.dropped_frames
    missing = report.rebuilt + report.lost_frames
    rows = [
        ("packets sent", f"{report.packets:,}, in {report.data_frames:,} data frames"),
        (
            "frames lost",
            f"{channel.lost:,} of {channel.sent:,} ({channel.lost / channel.sent:.1%}): "
            f"{dropped:,} of data and {channel.lost - dropped:,} of parity",
        ),
        (
            "data frames missing",
            f"{missing:,}: those {dropped:,}, and {missing - dropped:,} that came late, since "
            f"the network reorders by up to {arguments.reorder}",
        ),
        ("data frames rebuilt", f"{report.rebuilt:,}"),
        ("packets lost", f"{lost:,}, where {report.dropped_packets:,} would be without parity"),
        ("SHA-256 sent", report.sent_digest),
        ("SHA-256 delivered", report.delivered_digest),
    ]
    table(rows, "  ")
    if report.sent_digest != report.delivered_digest:
        raise GebrError(
            "the file did not arrive whole; `gebr plan --loss` suggests a stronger code"
        )
    say("The file arrived whole.")
