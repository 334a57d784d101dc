"""Whether a core can work with the other ends that lie in its folder."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gebr_ref import ParameterError
from gebr_ref.advice import flag
from gebr_ref.link.times import time_text

from ..core import SETTINGS, Core, core_from_settings, row_of
from ..design import Design
from ..limits import BUS_OPTIONS, link_of
from .owners import is_generated

# For each kind of core, the kinds that read what it writes.
_READERS = {
    "encoder": ("decoder", "checker", "repair"),
    "memory-encoder": ("memory-decoder",),
    "sender": ("receiver", "gateway"),
    "gateway": ("receiver", "gateway"),
}


def _link_mismatches(sending: Core, receiving: Core) -> Iterator[str]:
    sent, taken = link_of(sending), link_of(receiving)
    if sent.format != taken.format:
        yield f"link format {sent.format} meets format {taken.format}; give both --mtu or neither"
        return
    for name in ("p", "symbol_bits", "interleave"):
        if getattr(sent, name) != getattr(taken, name):
            yield f"{flag(name)} {getattr(sent, name)} meets {getattr(taken, name)}"
    for name in ("k", "r", "max_packet"):
        if getattr(sent, name) > getattr(taken, name):
            yield f"{flag(name)} {getattr(sent, name)} is more than {getattr(taken, name)}"
    if sent.deadline and sent.deadline > (taken.deadline or 0):
        yield f"--deadline {time_text(sent.deadline)} is more than {time_text(taken.deadline or 0)}"
    if sent.format == 2 and sent.max_body > taken.max_body:
        yield "its --mtu or --max-frame is the larger"


def _mismatches(writing: Core, reading: Core) -> list[str]:
    if row_of(writing).is_link:
        return list(_link_mismatches(writing, reading))
    if row_of(writing).is_memory:
        pairs = {name: (getattr(writing, name), getattr(reading, name)) for name in BUS_OPTIONS}
    else:
        names = ("k", "r", "p", "tau", "symbol_bits", "layout")
        pairs = {name: (getattr(writing.code, name), getattr(reading.code, name)) for name in names}
        for name in ("k", "r"):
            # A core with a run-time code can take the other's smaller one. A repair has neither.
            larger = writing if pairs[name][0] > pairs[name][1] else reading
            if larger.run_time_code or reading.kind == "repair":
                del pairs[name]
    lines = [
        f"{flag(name)} {one} meets {other}" for name, (one, other) in pairs.items() if one != other
    ]
    is_inverted = writing.detect_dead_bus != reading.detect_dead_bus
    return lines + ["only one has --detect-dead-bus"] * is_inverted


def _cores_in(folder: Path) -> dict[str, Core]:
    cores = {}
    for path in filter(is_generated, sorted(folder.glob("*.json"))):
        # One that was edited, or is from a later release, says nothing.
        with suppress(ValueError, KeyError, TypeError, AttributeError, ParameterError):
            facts = json.loads(path.read_bytes())
            settings = {
                n: v for n, v in facts["parameters"].items() if n in SETTINGS and v is not None
            }
            if "bus_bits" in settings:
                settings = {name: settings[name] for name in BUS_OPTIONS}
            cores[path.stem] = core_from_settings(
                settings | {"core": facts["core"], "arch": facts["arch"]}
            )
    return cores


def pairing_cautions(design: Design, folder: Path) -> list[str]:
    """None if the folder has no other end, or if the core works with one of them."""
    lines, core = [], design.core
    for name, other in _cores_in(folder).items():
        ways = [
            (a, b) for a, b in ((core, other), (other, core)) if b.kind in _READERS.get(a.kind, ())
        ]
        if name == design.name or not ways:
            continue
        if not (reasons := [reason for way in ways for reason in _mismatches(*way)]):
            return []
        text = "; ".join(dict.fromkeys(reasons))
        lines.append(f"{design.name} cannot work with the {other.title} {name} beside it: {text}")
    return lines
