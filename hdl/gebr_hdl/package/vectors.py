"""Test vectors for the plain Verilog testbench."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..component import port_name
from ..core import row_of
from ..design import Design
from ..kinds import load
from ..stimulus.cases import Beat, Case
from ..stimulus.scenarios import scenarios_for
from ..stimulus.traffic import traffic_for

# Random traffic fills up to the first two, and nothing goes past the others.
_CLOCKS, _BITS = 4000, 1 << 20
_MOST_CLOCKS, _MOST_BITS = 1 << 18, 1 << 26


@dataclass(frozen=True)
class VectorFile:
    """One port group's vectors, and how the testbench bundles its signals."""

    name: str
    file: str
    bundle: str
    bits: int
    count: int
    last: str
    text: str


class Vectors(NamedTuple):
    """The input's channel comes first. Unless it ``may_idle``, a pause would run into a timeout."""

    channels: list[VectorFile]
    counters: dict[str, int]
    may_idle: bool


def _specified(beat: Beat, signal: str, width: int) -> int:
    if signal == "data" and "keep" in beat:
        return sum(0xFF << 8 * at for at in range(width // 8) if beat["keep"] >> at & 1)
    return (1 << width) - 1 if signal in beat else 0


def _channel(design: Design, name: str, beats: list[Beat], mark: str) -> VectorFile:
    widths = design.payload_widths(name)
    bits = sum(widths.values())
    size = bits if name == "s_axis" else 2 * bits
    words = []
    for beat in beats:
        value = specified = 0
        for signal, width in widths.items():
            value = value << width | beat.get(signal, 0)
            specified = specified << width | _specified(beat, signal, width)
        words.append((specified << bits | value) % (1 << size))
    bundle = "{" + ", ".join(port_name(name, signal) for signal in widths) + "}"
    lines = [f"// {mark}", f"// {bundle}", *(f"{word:0{-(-size // 4)}x}" for word in words)]
    # The testbench knows its file by the last vector's low bits.
    last = f"{min(size, 64)}'h{words[-1] % (1 << 64):x}"
    return VectorFile(
        name, f"{design.name}_{name}.hex", bundle, bits, len(words), last, "\n".join(lines) + "\n"
    )


def _stripes(design: Design) -> list[Case]:
    """What matters most comes first, since a long stripe leaves room for few."""
    core, timing = design.core, design.timing
    room = min(_MOST_CLOCKS // timing.clocks_per_stripe, _MOST_BITS // core.code.array_bits)
    if not room:
        return []
    traffic = traffic_for(core, seed=1)
    cases = list(islice(traffic.showcase(), room))
    count = min(_CLOCKS // timing.clocks_per_stripe, _BITS // core.code.array_bits, 64)
    cases += traffic.corners(0) + traffic.mixed(count) if count > 1 else []
    return cases + (traffic.smaller_codes(count // 2) if core.run_time_code else [])


def vectors(design: Design, mark: str) -> Vectors:
    counters, may_idle = {}, True
    if design.core.kind == "gateway":
        cases = [load(row_of(design.core).traffic)(design.core, seed=1)]
    elif row_of(design.core).is_link:
        scenarios = scenarios_for(design.core, seed=1)
        scenario = scenarios.sample()
        cases, counters, may_idle = (
            [scenarios.as_case(scenario)],
            scenario.counters,
            scenario.idle > 0,
        )
    else:
        cases = _stripes(design)
    beats = {
        "s_axis": [beat for case in cases for beat in case.inputs],
        "m_axis": [beat for case in cases for beat in case.outputs],
        "m_stat": [beat for case in cases for beat in case.status],
    }
    channels = [_channel(design, name, beats[name], mark) for name in beats if beats[name]]
    return Vectors(channels, counters, may_idle)
