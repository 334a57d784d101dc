"""The packet link in software: a UDP tunnel, and a demonstration."""

import os
import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from gebr_hdl.limits import DEFAULT_DATA_WIDTH
from gebr_ref import GebrError, PacketLink, ParameterError
from gebr_ref.link.channel import Channel
from gebr_ref.link.ends import End, ReceivingEnd, SendingEnd
from gebr_ref.link.tunnel import Tunnel, address_of
from gebr_sim.link.demo import carry_file
from gebr_sim.link.ends import simulated_end

from ..console import progress, say, table, warn
from ..parsing import Parser, add_command, add_link, add_losses, link_of, size

_TIMEOUT_MS = 50
_MOST_TIMEOUT_MS = 3_600_000
_REORDER = 4
# How often it looks for a signal, and after how many looks it shows its counters.
_TURN_SECONDS, _TURNS = 0.1, 10


def _add_ends(parser: Parser, k: int | None = None, r: int | None = None) -> None:
    add = parser.add_argument_group("the code").add_argument
    for name, default, text in (
        ("-k", k, "packets in a group"),
        ("-r", r, "parity frames for each"),
    ):
        text += f" (default: {default})" * bool(default)
        add(name, type=int, required=not default, default=default, help=text)
    add(
        "--p", type=int, help="a prime, the same at both ends (default: the smallest from k + r up)"
    )
    text = f"the simulated cores' bits per clock (default: {DEFAULT_DATA_WIDTH})"
    parser.add_argument("--data-width", type=size("data_width"), metavar="W", help=text)


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "link",
        "carry packets across a lossy network",
        None,
        "gebr link demo photo.jpg",
        "gebr link send -k 10 -r 4 --listen 5000 --to 6000",
    )
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    for action, kind, text, ports in (
        ("send", "sender", "take UDP datagrams, and send them on as frames", (5000, 6000)),
        ("receive", "receiver", "take frames, and send on the datagrams in them", (6000, 7000)),
    ):
        example = f"gebr link {action} -k 10 -r 4 --listen {ports[0]} --to {ports[1]}"
        parser = add_command(actions, action, text, run_tunnel, example)
        parser.set_defaults(kind=kind)
        for name in ("--listen", "--to"):
            text = "with no HOST, loopback"
            parser.add_argument(name, required=True, metavar="[HOST:]PORT", help=text)
        text = f"silence after which a group is closed or given up (default: {_TIMEOUT_MS})"
        parser.add_argument("--timeout-ms", type=float, default=_TIMEOUT_MS, metavar="T", help=text)
        text = "sim puts the generated Verilog in the tunnel (default: numpy)"
        parser.add_argument("--engine", choices=("numpy", "sim"), default="numpy", help=text)
        _add_ends(parser)
        add_link(parser, receives=kind == "receiver")

    text = "send a file through both cores' Verilog and a simulated bad network"
    parser = add_command(actions, "demo", text, run_demo, "gebr link demo photo.jpg --loss 10%")
    parser.add_argument("file", type=Path, metavar="FILE")
    _add_ends(parser, k=10, r=4)
    add_link(parser, receives=False).add_argument(
        "--window", type=int, metavar="N", help="as for a receiver"
    )
    network = add_losses(parser, default="5%")
    text = f"a frame is overtaken by up to this many (default: {_REORDER})"
    network.add_argument("--reorder", type=int, default=_REORDER, metavar="N", help=text)
    network.add_argument("--seed", type=int, default=1, help="seeds the network (default: 1)")


def _end(arguments: Namespace, link: PacketLink) -> AbstractContextManager[End]:
    if arguments.engine == "sim":
        return simulated_end(arguments.kind, link, arguments.data_width)
    if arguments.data_width is not None:
        raise ParameterError(
            "--data-width is for --engine sim; the frames are the same at every width"
        )
    return nullcontext((SendingEnd if arguments.kind == "sender" else ReceivingEnd)(link))


@contextmanager
def _until_signalled() -> Iterator[threading.Event]:
    """A signal only sets the event, so that no datagram is cut off on its way."""
    stop = threading.Event()
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _status(end: End, tunnel: Tunnel) -> str:
    counters = end.counters | ({"unsent": tunnel.unsent} if tunnel.unsent else {})
    notes = [f"the last was refused since {end.remark}"] * bool(end.remark) + [tunnel.trouble]
    return "; ".join(
        filter(None, [", ".join(f"{n} {count}" for n, count in counters.items()), *notes])
    )


def run_tunnel(arguments: Namespace) -> None:
    link = link_of(arguments)
    if not 0 < arguments.timeout_ms <= _MOST_TIMEOUT_MS:
        raise ParameterError(
            f"--timeout-ms must be above 0 and at most {_MOST_TIMEOUT_MS}, "
            f"not {arguments.timeout_ms:g}"
        )
    listen, to = address_of(arguments.listen, may_be_any_port=True), address_of(arguments.to)
    ending = _end(arguments, link)
    with (
        Tunnel(listen, to, arguments.timeout_ms / 1000) as tunnel,
        ending as end,
        _until_signalled() as stop,
    ):
        say(
            f"{arguments.kind} {link.k}+{link.r}: listening on {tunnel.listen}, "
            f"sending to {to}; Ctrl-C ends it"
        )
        shown, turn = _status(end, tunnel), 0
        while not stop.is_set():
            tunnel.serve(end, _TURN_SECONDS)
            turn += 1
            if turn % _TURNS == 0 and (status := _status(end, tunnel)) != shown:
                warn(shown := status)
        tunnel.finish(end)
        say(_status(end, tunnel))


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
    lost = report.packets - report.delivered
    missing, dropped = report.rebuilt + lost, report.dropped_packets
    rows = [
        ("packets sent", f"{report.packets:,}, in {channel.sent:,} frames with their parity"),
        (
            "frames lost",
            f"{channel.lost:,} ({channel.lost / channel.sent:.1%}): {dropped:,} with a packet and "
            f"{channel.lost - dropped:,} with parity",
        ),
        (
            "packets missing",
            f"{missing:,}: those {dropped:,}, and {missing - dropped:,} that came too late, since "
            f"the network reorders by up to {arguments.reorder}",
        ),
        ("packets rebuilt", f"{report.rebuilt:,}"),
        ("packets lost", f"{lost:,}, where {dropped:,} would be without the link"),
        ("SHA-256 sent", report.sent_digest),
        ("SHA-256 delivered", report.delivered_digest),
    ]
    table(rows, "  ")
    if report.sent_digest != report.delivered_digest:
        raise GebrError(
            "the file did not arrive whole; `gebr plan --loss` suggests a stronger code"
        )
    say("The file arrived whole.")
