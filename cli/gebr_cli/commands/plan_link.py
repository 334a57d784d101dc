"""`gebr plan --loss`."""

import json
from argparse import ArgumentTypeError, Namespace
from collections.abc import Sequence
from statistics import mean
from typing import Any

from gebr_hdl import Core
from gebr_hdl.core import core_from_settings
from gebr_hdl.link.cautions import mtu_caution
from gebr_hdl.link.ram_size import ram_bytes
from gebr_hdl.link.rules import check_link_code, link_of
from gebr_ref import PacketLink, ParameterError
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.link.costs import packet_loss, wire_cost
from gebr_ref.link.losses import check_loss, overhead, suggestions
from gebr_ref.link.settings import DEFAULT_MAX_PACKET, MAX_PACKET
from gebr_ref.link.times import time_text
from gebr_ref.sizes import BYTES, parse_size

from ..console import say, table, warn
from ..parsing import given, link_settings

DEFAULT_RESIDUAL = 1e-6
DEFAULT_RATE = 1000
_MOST_WEIGHT = 1000


def packet_sizes(text: str) -> list[int]:
    """Such as 1316, or 64x7,576x4,1500 for a mix."""
    sizes = []
    for part in text.lower().replace(":", "x").split(","):
        size, _, weight = part.partition("x")
        try:
            length, count = parse_size(size, BYTES), int(weight or 1)
        except (ParameterError, ValueError):
            length = count = 0
        if not (0 < length <= MAX_PACKET and 0 < count <= _MOST_WEIGHT):
            raise ArgumentTypeError(
                f"give sizes from 1 to {MAX_PACKET}, such as 1316 or 64x7,576x4,1500, not {text!r}"
            )
        sizes += [length] * count
    return sizes


def _cores(settings: dict[str, Any]) -> tuple[Core, Core]:
    sender, receiver = (core_from_settings(settings | {"core": k}) for k in ("sender", "receiver"))
    return sender, receiver


def _facts(settings: dict[str, Any], sizes: Sequence[int], arguments: Namespace) -> dict[str, Any]:
    link = PacketLink(**settings)
    facts: dict[str, Any] = {n: getattr(link, n) for n in ("k", "r", "interleave", "max_packet")}
    cost = wire_cost(link, sizes)
    facts |= {
        "format": link.format,
        "residual_loss": packet_loss(link, sizes, arguments.loss, arguments.burst),
        "overhead": round(overhead(link), 4),
        "wire_cost": round(cost, 4),
    }
    # A lost frame is rebuilt when its round's parity has come, at the latest.
    user = link.k * link.interleave * (link.max_body if link.format == 2 else mean(sizes))
    facts["delay_seconds"] = 8 * user * cost / (arguments.rate * 1e6)
    try:
        _, receiver = _cores(settings)
    except ParameterError as error:
        warn(f"warning: only software can have these settings: {error}")
        return facts | {"ram_bytes": None}
    return facts | {"ram_bytes": ram_bytes(link_of(receiver))}


def _suggested(
    settings: dict[str, Any], sizes: Sequence[int], wanted: float, arguments: Namespace
) -> list[dict[str, Any]]:
    common = {name: value for name, value in settings.items() if name != "p"}

    def link_for(k: int, r: int, depth: int) -> PacketLink | None:
        try:
            return link_of(_cores(common | {"k": k, "r": r, "interleave": depth})[1])
        except ParameterError:
            return None

    def is_enough(link: PacketLink) -> bool:
        return packet_loss(link, sizes, arguments.loss, arguments.burst) <= wanted

    links = suggestions(arguments.burst, link_for, is_enough)
    codes = ({"k": link.k, "r": link.r, "interleave": link.interleave} for link in links)
    return [_facts(common | code, sizes, arguments) for code in codes]


def _row(facts: dict[str, Any]) -> list[object]:
    ram = "-" if facts["ram_bytes"] is None else f"{facts['ram_bytes'] / 1024:,.0f} KiB"
    costs = [f"{facts['residual_loss']:.3g}", f"{facts['wire_cost']:.3f}x"]
    delay = time_text(facts["delay_seconds"], 3)
    return [facts["k"], facts["r"], facts["interleave"], *costs, delay, ram]


def _any_link(settings: dict[str, Any]) -> PacketLink:
    """With the smallest code, if none is given."""
    code: dict[str, Any] = {"k": 1, "r": 1}
    return PacketLink(**code | settings)


def _settings_and_sizes(arguments: Namespace) -> tuple[dict[str, Any], list[int]]:
    check_loss(arguments.loss, arguments.burst)
    check_link_code(given(arguments, CODE_SETTINGS))
    if (arguments.k is None) != (arguments.r is None):
        raise ParameterError("give both -k and -r, or neither")
    if arguments.k is None and given(arguments, ("p", "interleave")):
        raise ParameterError("--p and --interleave describe a code, so give -k and -r too")
    if not 0 < arguments.rate < 1e9:
        raise ParameterError(f"the wire's rate must be above 0 Mb/s, not {arguments.rate:g}")
    settings = link_settings(arguments)
    sizes = arguments.packet_sizes or [settings.get("max_packet", DEFAULT_MAX_PACKET)]
    settings.setdefault("max_packet", max(sizes))
    # This refuses wrong settings even if no code is given.
    _any_link(settings)
    if max(sizes) > settings["max_packet"]:
        raise ParameterError(f"a packet of {max(sizes)} bytes is longer than --max-packet")
    return settings, sizes


def plan_link(arguments: Namespace) -> None:
    arguments.rate = DEFAULT_RATE if arguments.rate is None else arguments.rate
    settings, sizes = _settings_and_sizes(arguments)
    wanted = DEFAULT_RESIDUAL if arguments.residual is None else arguments.residual
    if not 0 < wanted < 1:
        raise ParameterError(f"the residual loss must be between 0 and 1, not {wanted:g}")
    own = {} if arguments.k is None else _facts(settings, sizes, arguments)
    found = _suggested(settings, sizes, wanted, arguments)
    if arguments.json:
        network = {"loss": arguments.loss, "burst": arguments.burst, "wanted_residual": wanted}
        print(json.dumps(network | own | {"suggestions": found}, indent=2))
        return
    link = _any_link(settings)
    how = f"in bursts of {arguments.burst:g} on average" if arguments.burst else "each by itself"
    say(
        f"The network loses {arguments.loss * 100:g}% of frames, {how}. Packets have "
        f"{mean(sizes):.0f} bytes{' on average' * (len(sizes) > 1)}, in link format {link.format}."
    )
    for caution in mtu_caution(link):
        warn(f"warning: {caution}")
    heading = ["k", "r", "interleave", "residual loss", "wire cost", "delay", "RAM"]
    if own:
        say(
            f"{own['k']}+{own['r']} with interleave {own['interleave']} leaves a residual loss of "
            f"{own['residual_loss']:.3g}, and its frames' overhead is {own['overhead']:.3f}x:"
        )
        table([heading, _row(own)], "  ")
    if found:
        say(f"\nFor a residual loss of {wanted:g} or less:")
        table([heading, *map(_row, found)], "  ")
    else:
        say(
            f"\nNo code that the cores can hold reaches a residual loss of {wanted:g}; "
            "allow more with --residual."
        )
    say(
        "\nThe wire cost is bytes on Ethernet for each byte of packets, on a busy link.\n"
        f"The delay is the wait for a round's parity at {arguments.rate:g} Mb/s. "
        "The RAM is about that of both cores."
    )
