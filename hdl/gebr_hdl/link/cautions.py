"""What a user must know of a link's settings before they meet a real network."""

from typing import TYPE_CHECKING

from gebr_ref import PacketLink
from gebr_ref.link.settings import SYMBOL_BITS
from gebr_ref.link.times import time_text

from .parts.words import word_format
from .rules import clock_hz, link_of
from .variants import receiver_blocks, sender_blocks

if TYPE_CHECKING:
    from ..core import Core

# What UDP over IPv4 leaves of an MTU of 1,500.
USUAL_PAYLOAD = 1472
# An operating system does not keep a shorter time than this, in seconds.
_SOFTWARE_TIMEOUT = 0.01


def mtu_caution(link: PacketLink) -> list[str]:
    longest = max(link.frame_bytes(link.max_body))
    if link.max_frame or longest <= USUAL_PAYLOAD:
        return []
    return [
        f"frames of up to {longest} bytes do not fit an MTU of 1,500, which leaves {USUAL_PAYLOAD} "
        "for UDP; --mtu 1500 selects link format 2, whose frames do"
    ]


def link_cautions(core: "Core", sends: bool, receives: bool) -> list[str]:
    link, hz = link_of(core), clock_hz(core)
    word, lines = word_format(core.options["data_width"], link), mtu_caution(link)
    if (width := core.options["data_width"]) > word.width:
        wire = f"{word.width * hz / 1e9:.3g} Gb/s"
        widest = min(width, max(SYMBOL_BITS))
        remedy = ""
        if link.max_frame and word.width < widest:
            remedy = f"; --symbol-bits {widest} raises that, with frames long enough for it"
        lines.append(
            f"the core works on {word.width} of its {width} bits a clock, so it fills no more "
            f"than {wire} of the wire at {hz / 1e6:g} MHz{remedy}"
        )
    if core.timeout and core.timeout / hz < _SOFTWARE_TIMEOUT:
        lines.append(
            f"--timeout {core.timeout} is {time_text(core.timeout / hz, 3)} at {hz / 1e6:g} MHz, "
            "which suits another core but no software peer; for one with the default "
            f"--timeout-ms 50, use --timeout {int(hz / 20)}"
        )
    if receives and receiver_blocks(core).plan.skips:
        lines.append(
            f"at line rate, {link.k}+{link.r} may not repair every group that loses {link.r} "
            "frames; it then skips repairs and counts them. A larger k, a smaller r or no "
            "--interleave helps"
        )
    if sends and link.deadline is not None and sender_blocks(core).round_clocks == 1:
        least = time_text(sender_blocks(core).closing_clocks / hz, 3)
        lines.append(f"parity takes up to {least} to leave, which is longer than the deadline")
    return lines
