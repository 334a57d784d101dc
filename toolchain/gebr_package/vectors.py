"""Test vectors for the plain Verilog testbench."""

from dataclasses import dataclass
from typing import NamedTuple

from gebr_hdl.component import port_name
from gebr_hdl.core import kind_of
from gebr_hdl.design import Design
from gebr_sim.traffic.cases import Beat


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


def vectors(design: Design, mark: str) -> Vectors:
    if not kind_of(design.core).traffic:
        return Vectors([], {}, may_idle=True)
    traffic = kind_of(design.core).load("traffic")(design.core, seed=1)
    cases, counters, may_idle = traffic.for_testbench(design.timing)
    beats = {
        "s_axis": [beat for case in cases for beat in case.inputs],
        "m_axis": [beat for case in cases for beat in case.outputs],
        "m_stat": [beat for case in cases for beat in case.status],
    }
    channels = [_channel(design, name, beats[name], mark) for name in beats if beats[name]]
    return Vectors(channels, counters, may_idle)
