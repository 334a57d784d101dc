"""What the datasheet, the C library and the testbench of a link's core need to know."""

from typing import TYPE_CHECKING, Any

from gebr_ref.link.losses import short_group_parity
from gebr_ref.link.times import deadline_code, time_text

from .rules import clock_hz, link_of
from .variants import receiver_blocks, sender_blocks

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design


def _peer_command(core: "Core", sends: bool, receives: bool) -> str:
    """The software end that suits this core, with times that match its own."""
    link = link_of(core)
    options = f"-k {link.k} -r {link.r} --p {link.p} --max-packet {link.max_packet}"
    options += f" --interleave {link.interleave}"
    if core.timeout:
        options += f" --timeout-ms {1000 * core.timeout / clock_hz(core):.6g}"
    elif receives:
        options += f" --max-frame {link.max_frame} --symbol-bits {link.symbol_bits}"
        options += f" --deadline {time_text(link.deadline or 0)}"
    else:
        return "gebr link receive --listen PORT --to PORT"
    if sends and receives:
        return f"gebr link tunnel {options} --tap NAME --bind PORT --peer HOST:PORT"
    return f"gebr link {'receive' if sends else 'send'} {options} --listen PORT --to PORT"


def link_facts(design: "Design", sends: bool, receives: bool) -> dict[str, Any]:
    core, timing = design.core, design.timing
    link, hz = link_of(core), clock_hz(core)
    sender, receiver = sender_blocks(core), receiver_blocks(core)
    return {
        "link": link,
        "sends": sends,
        "receives": receives,
        "plan": receiver.plan,
        "wire_clocks": receiver.wire_clocks,
        "clock_hz": hz,
        "deadline_code": deadline_code(link.deadline or 0),
        "peer_command": _peer_command(core, sends, receives),
        "hold_seconds": sender.hold_clocks / hz,
        "closing_seconds": max(link.deadline or 0, sender.closing_clocks / hz),
        "short_groups_save_parity": short_group_parity(link.k, link.r)[1] < link.r,
        "time_text": time_text,
        "patience": (2 + 2 * link.r) * (timing.latency + timing.clocks_per_stripe) + 1000,
        "settling": 2 * timing.latency + timing.clocks_per_stripe + 500,
    }


def gateway_facts(design: "Design") -> dict[str, Any]:
    core, link = design.core, link_of(design.core)
    clocks = max(design.timing.clocks_per_stripe, design.describe()["receiving_clocks"])
    # A round of frames with one packet each, and the two of ARP.
    trip = 2 * link.interleave * clocks + 2 * design.timing.latency + 2000
    return {
        "surroundings": "gateway_loopback.v.j2",
        "frame_spacing": clocks // (link.k + link.r),
        "loses_frame": receiver_blocks(core).wait_clocks > trip,
        "patience": 10 * trip,
        "settling": trip,
    }
