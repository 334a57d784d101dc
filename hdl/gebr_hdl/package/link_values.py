"""What the templates of a link's package need."""

from typing import Any

from gebr_ref.link.losses import short_group_parity
from gebr_ref.link.times import deadline_code, time_text

from ..core import Core
from ..design import Design
from ..limits import link_of
from ..link.cautions import clock_hz
from ..link.parts.words import word_format
from ..link.receiver import wait_clocks
from ..link.receiving.plan import receiver_plan, wire_clocks
from ..link.sending.timing import closing_clocks, hold_clocks


def _peer_command(core: Core) -> str:
    """The software end that suits this core, with times that match its own."""
    link, sends = link_of(core), core.kind == "sender"
    options = f"-k {link.k} -r {link.r} --p {link.p} --max-packet {link.max_packet}"
    options += f" --interleave {link.interleave}"
    if core.kind == "gateway":
        options += f" --max-frame {link.max_frame} --symbol-bits {link.symbol_bits}"
        options += f" --deadline {time_text(link.deadline or 0)}"
        return f"gebr link tunnel {options} --tap NAME --bind PORT --peer HOST:PORT"
    if link.format == 1:
        options += f" --timeout-ms {1000 * core.options['timeout'] / clock_hz(core):.6g}"
    elif sends:
        options = ""
    else:
        options += f" --max-frame {link.max_frame} --symbol-bits {link.symbol_bits}"
        options += f" --deadline {time_text(link.deadline or 0)}"
    words = ["gebr link", "receive" if sends else "send", options, "--listen PORT --to PORT"]
    return " ".join(filter(None, words))


def link_values(core: Core) -> dict[str, Any]:
    link = link_of(core)
    word = word_format(core.options["data_width"], link)
    return {
        "link": link,
        "plan": receiver_plan(link, word),
        "wire_clocks": wire_clocks(link, word),
        "clock_hz": clock_hz(core),
        "deadline_code": deadline_code(link.deadline or 0),
        "peer_command": _peer_command(core),
        "hold_seconds": hold_clocks(link, word, clock_hz(core) / 1e6) / clock_hz(core),
        "closing_seconds": max(link.deadline or 0, closing_clocks(link, word) / clock_hz(core)),
        "short_groups_save_parity": short_group_parity(link.k, link.r)[1] < link.r,
        "time_text": time_text,
    }


def gateway_values(design: Design) -> dict[str, Any]:
    core, link = design.core, link_of(design.core)
    clocks = max(design.timing.clocks_per_stripe, design.describe()["receiving_clocks"])
    # A round of frames with one packet each, and the two of ARP.
    trip = 2 * link.interleave * clocks + 2 * design.timing.latency + 2000
    return {
        "frame_spacing": clocks // (link.k + link.r),
        "loses_frame": wait_clocks(link, core.options["clock_mhz"]) > trip,
        "patience": 10 * trip,
        "settling": trip,
    }
