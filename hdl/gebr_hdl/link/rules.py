"""What a link's core accepts, and the settings that follow."""

from typing import TYPE_CHECKING

from gebr_ref import PacketLink, ParameterError
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.code import smallest_prime
from gebr_ref.link.settings import WORD_BYTES

from ..kind import Settings
from .options import DEFAULT_MTU, DEFAULT_PACKED_MAX_PACKET, DEFAULT_TIMEOUT, TIMES

if TYPE_CHECKING:
    from ..core import Core

MAX_LINK_BYTES = 1 << 21
_FIXED_CODE = {"tau": 1, "layout": "punctured"}
_TIMES = tuple(option.name for option in TIMES)


def check_link_code(settings: Settings) -> None:
    if "block_bytes" in settings:
        raise ParameterError("a link sizes its blocks by its packets; give --max-packet instead")
    for name, fixed in _FIXED_CODE.items():
        if settings.get(name, fixed) != fixed:
            raise ParameterError(
                f"the link format fixes {name} at {fixed}, so it cannot be {settings[name]}; "
                "leave it out"
            )


def link_of(core: "Core") -> PacketLink:
    """The settings of a sender or a receiver, as the software ends take them."""
    names = ("max_packet", "interleave", "window", "any_order", "mtu", "max_frame", *_TIMES)
    given = {name: value for name in names if (value := getattr(core, name)) is not None}
    if core.code.symbol_bits != 1:
        given["symbol_bits"] = core.code.symbol_bits
    if core.mtu is not None or core.max_frame is not None:
        given.setdefault("max_packet", DEFAULT_PACKED_MAX_PACKET)
    try:
        return PacketLink(core.code.k, core.code.r, p=core.code.p, **given)
    except SettingsError:
        # A code has a p even if none was given. Very short frames may need a larger one.
        if core.code.p != smallest_prime(core.code.k, core.code.r, 1):
            raise
        return PacketLink(core.code.k, core.code.r, **given)


def clock_hz(core: "Core") -> float:
    """By default that of gigabit Ethernet, or else of 10G."""
    return (core.clock_mhz or (125.0 if core.data_width == 8 else 156.25)) * 1e6


def has_mtu(core: "Core") -> Settings:
    return {"mtu": DEFAULT_MTU} if core.mtu is None and core.max_frame is None else {}


def has_link(core: "Core") -> Settings:
    # A code that names no layout has "full".
    layout = "punctured" if core.code.layout == "full" else core.code.layout
    check_link_code({"tau": core.code.tau, "layout": layout})
    link = link_of(core)
    filled = {"code": link.code, "max_packet": link.max_packet}
    if link.format == 1:
        return filled | {"timeout": core.timeout or DEFAULT_TIMEOUT}
    if core.timeout is not None:
        raise SettingsError(
            "--timeout is for link format 1, and format 2 takes --deadline and --jitter",
            Advice("leave it out", {"timeout": None}),
        )
    times = {name: getattr(link, name) for name in ("max_frame", *_TIMES)}
    return (
        filled | times | {"mtu": None, "clock_mhz": float(core.clock_mhz or clock_hz(core) / 1e6)}
    )


def fits_ram(core: "Core") -> Settings:
    """A core with a window receives, and one that keeps the order holds packets too."""
    link, holds_packets = link_of(core), bool(core.window) and not core.any_order
    blocks = link.interleave * link.r * (core.window or 1) + link.places * holds_packets
    if (size := blocks * link.block_words * WORD_BYTES) > MAX_LINK_BYTES:
        longest = "the longest frame" if link.max_frame else "--max-packet"
        raise SettingsError(
            f"a {core.kind} may hold {MAX_LINK_BYTES >> 10:,} KiB of packets and parity, and this "
            f"one needs {size >> 10:,}; lower {longest}, --interleave, -k or -r",
            *[Advice("or use --any-order", {"any_order": True})]
            * (holds_packets and not link.max_frame),
        )
    return {}
