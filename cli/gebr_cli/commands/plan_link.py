"""`gebr plan --loss`."""

import json
from argparse import Namespace
from typing import Any

from gebr_hdl import Core
from gebr_hdl.limits import check_link_code
from gebr_ref import PacketLink, ParameterError
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.link.losses import check_loss, overhead, residual_loss, suggestions
from gebr_ref.link.settings import DEFAULT_MAX_PACKET

from ..console import say, table
from ..parsing import given, link_of

DEFAULT_RESIDUAL = 1e-6


def _facts(link: PacketLink, arguments: Namespace) -> dict[str, Any]:
    settings = {name: getattr(link, name) for name in ("k", "r", "interleave", "max_packet")}
    residual = residual_loss(link, arguments.loss, arguments.burst)
    return settings | {"residual_loss": residual, "overhead": round(overhead(link), 4)}


def _has_cores(link: PacketLink) -> bool:
    try:
        for kind in ("sender", "receiver"):
            Core(kind, link.code, max_packet=link.max_packet, interleave=link.interleave)
    except ParameterError:
        return False
    return True


def plan_link(arguments: Namespace) -> None:
    check_loss(arguments.loss, arguments.burst)
    check_link_code(given(arguments, CODE_SETTINGS))
    if (arguments.k is None) != (arguments.r is None):
        raise ParameterError("give both -k and -r, or neither")
    if arguments.k is None and given(arguments, ("p", "interleave")):
        raise ParameterError("--p and --interleave describe a code, so give -k and -r too")
    wanted = DEFAULT_RESIDUAL if arguments.residual is None else arguments.residual
    size = DEFAULT_MAX_PACKET if arguments.max_packet is None else arguments.max_packet
    own = {} if arguments.k is None else _facts(link_of(arguments), arguments)
    found = [
        _facts(link, arguments)
        for link in suggestions(arguments.loss, arguments.burst, wanted, size, _has_cores)
    ]
    if arguments.json:
        network = {"loss": arguments.loss, "burst": arguments.burst, "wanted_residual": wanted}
        print(json.dumps(network | own | {"suggestions": found}, indent=2))
        return
    how = f"in bursts of {arguments.burst:g} on average" if arguments.burst else "each by itself"
    say(f"The network loses {arguments.loss * 100:g}% of frames, {how}. Packets have {size} bytes.")
    if own:
        say(
            f"{own['k']}+{own['r']} with interleave {own['interleave']} leaves a residual loss of "
            f"{own['residual_loss']:.3g}, and its overhead is {own['overhead']:.3f}x."
        )
    if not found:
        say(
            f"\nNo code that the cores can hold reaches a residual loss of {wanted:g}; "
            "allow more with --residual."
        )
        return
    say(f"\nFor a residual loss of {wanted:g} or less; a larger round costs more RAM and delay:")
    rows = [
        [
            f["k"],
            f["r"],
            f["interleave"],
            f"{f['residual_loss']:.3g}",
            f"{f['overhead']:.3f}x",
            f["k"] * f["interleave"],
        ]
        for f in found
    ]
    table([["k", "r", "interleave", "residual loss", "overhead", "packets a round"], *rows], "  ")
