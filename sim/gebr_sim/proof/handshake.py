"""Prove the handshake under every schedule of idles and stalls.

A whole stream core has too many states to visit, since its input and its output can each be
anywhere in a stripe. But it is made of blocks that share nothing but streams. So each block is
searched by itself, with what the blocks before it were found to send, and the last must send what
the model says.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from math import isqrt
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Fragment

from gebr_hdl import Core, Design
from gebr_hdl.common.block_core import BlockCore
from gebr_hdl.component import PREFIXES, Link, port_name
from gebr_hdl.core import kind_of
from gebr_hdl.kind import Unit
from gebr_ref import Code

from ..traffic.cases import Beat, Case
from ..traffic.traffic import traffic_for
from .explore import Stream, Trace, explore
from .netlist import INSIDE, Netlist, read_netlist
from .values import ProofError

_NARROWEST_BUS = 8
# With these, a search takes a few minutes at the most.
_STATES = 4_000_000
_STATES_PER_BEAT = 64
_LONGEST_STRIPE = 8000
# Where blocks leave while others come, each beat meets every level of the FIFO at the end.
_STATES_PER_PASSING_BEAT = 1000
# A decoder's last words leave while the next block comes. Past this length, only its start is sent.
_LONGEST_OVERLAP, _START_BEATS = 32, 16
_STRIPES = 3


class Searched(NamedTuple):
    """``stripes`` counts the whole ones. One more may have been cut off after ``cut_beats``."""

    blocks: int
    stripes: int
    states: int
    cut_beats: int


def reduced_core(core: Core) -> Core:
    """The smallest array core of the same kind and options, with one engine."""
    core = replace(core, detect_dead_bus=False)
    small = Code(1, min(core.code.r, 2), layout=core.code.layout)
    if "engines" in core.options:
        # The engine must be of the same sort, which the small code alone would not give.
        core = replace(core, engines=1, compact=_outline(core).has_compact_engines)
    width = core.data_width and _NARROWEST_BUS
    return replace(core, code=small, erased=core.erased and (0,), data_width=width)


def _outline(core: Core) -> BlockCore:
    component = core.create()
    assert isinstance(component, BlockCore)
    Fragment.get(component, None)  # or Amaranth warns that it was never used
    return component


def _most_beats(core: Core, outline: BlockCore) -> int:
    """The most beats a symbol with which a stream core's search stays within its states."""
    code, timing, kind = core.code, outline.timing, kind_of(core)
    if kind.takes is Unit.BLOCK:
        # Its buffer has a state for each place of its writer and each of its reader.
        return isqrt(_STATES // _STATES_PER_BEAT) // code.n
    if kind.takes is Unit.DATA:
        per_beat = _STATES_PER_PASSING_BEAT * _STRIPES
    else:
        # Each stage of a pipeline may hold a beat or a gap, and some engines have more stages.
        stages = code.r - 1 if outline.lanes else 2 * outline.has_compact_engines
        per_beat = (_STATES_PER_BEAT << stages) * timing.engines
    return min(_STATES // per_beat, _LONGEST_STRIPE) // (code.n * code.columns)


def narrowed(core: Core) -> Core | None:
    """A stream core with the same control and a narrow bus, since all bit lanes are alike.

    If its stripe is too long to search, its symbols get fewer beats, as long as the blocks and the
    links stay the same. If that does not help, there is none.
    """
    code, outline = core.code, _outline(core)
    beats = code.symbol_bits // core.options["data_width"]
    for count in range(min(beats, _most_beats(core, outline)), 0, -1):
        narrow_code = replace(code, symbol_bits=count * _NARROWEST_BUS)
        narrow = replace(core, code=narrow_code, data_width=_NARROWEST_BUS)
        other = _outline(narrow)
        if (other.links, other.lanes) == (outline.links, outline.lanes):
            return narrow
    return None


class _Run(NamedTuple):
    """The traffic of one search from reset: whole stripes, and then the start of one more."""

    stripes: Sequence[Case]
    start: Sequence[Beat] = ()

    def beats(self) -> dict[str, list[Beat]]:
        """Those of each port that has any."""
        beats = {
            "core.i": [*(beat for case in self.stripes for beat in case.inputs), *self.start],
            "core.o": [beat for case in self.stripes for beat in case.outputs],
            "core.status": [beat for case in self.stripes for beat in case.status],
        }
        return {port: some for port, some in beats.items() if some}


def _runs(design: Design) -> list[_Run]:
    """Enough to fill the core, or to bring each engine's turn round again."""
    core, timing, traffic = design.core, design.timing, traffic_for(design.core, seed=1)
    if not timing.by_erasures:
        return [_Run(traffic.steady(_STRIPES if core.data_width else timing.latency + _STRIPES))]
    # The last has no block to send: it has one survivor, or where that is enough, no erasure.
    code, steady = core.code, traffic.steady(timing.engines)
    last = traffic.case(tuple(range(1, code.columns)) if code.k > 1 else ())
    if len(last.inputs) <= _LONGEST_OVERLAP:
        return [_Run([*steady, last])]
    overlapping = _Run(steady, last.inputs[:_START_BEATS])
    # With one engine, the reduced core has such a stripe.
    return [overlapping, _Run([last] * timing.engines)] if timing.engines > 1 else [overlapping]


def _port(netlist: Netlist, design: Design, channel: str) -> Stream:
    nets = netlist.inputs | netlist.outputs
    payload = (net for s in design.payload_widths(channel) for net in nets[port_name(channel, s)])
    return Stream(channel, nets[f"{channel}_tvalid"][0], nets[f"{channel}_tready"][0], (*payload,))


def _inner(netlist: Netlist, link: Link) -> Stream:
    valid, ready = (netlist.wires[f"{INSIDE}{link.name}_{wire}"] for wire in ("valid", "ready"))
    payload = (net for nets in netlist.fields(link.name).values() for net in nets)
    return Stream(link.source, valid[0], ready[0], tuple(payload))


def _trace(design: Design, channel: str, beats: Sequence[Beat]) -> Trace:
    """What a beat leaves out is unknown."""
    places = [(s, at) for s, width in design.payload_widths(channel).items() for at in range(width)]
    bits = [[beat[s] >> at & 1 if s in beat else -1 for s, at in places] for beat in beats]
    values = np.reshape(bits, (len(beats), len(places), 1))
    return (values == [1, 0]).reshape(len(beats), 2 * len(places)).astype(np.uint8)


def prove_handshake(design: Design, *, by_blocks: bool) -> Searched:
    """Search a core as a whole, or ``by_blocks``. Raises ProofError."""
    netlist = read_netlist(
        design.verilog,
        design.name,
        keeps_memories=bool(design.core.data_width),
        keeps_blocks=by_blocks,
    )
    runs = _runs(design)
    ports = list(runs[0].beats())
    whole = [Link("core.i", "all.i"), *(Link(p.replace("core.", "all."), p) for p in ports[1:])]
    streams: dict[Link, Stream] = {}
    for link in _outline(design.core).links if by_blocks else whole:
        port = next((end for end in link if end in ports), None)
        streams[link] = _port(netlist, design, _channel(port)) if port else _inner(netlist, link)
    blocks = _in_order(streams)

    def search(beats: dict[str, list[Beat]]) -> int:
        """Returns how many states that took."""
        traces = {_port(netlist, design, "s_axis"): _trace(design, "s_axis", beats["core.i"])}
        # No link carries more than a padded copy of each beat.
        most, states = 4 * sum(map(len, beats.values())), 0
        for block in blocks:
            sources = {s: traces[s] for link, s in streams.items() if _block(link.sink) == block}
            sinks = [s for link, s in streams.items() if _block(link.source) == block]
            found = explore(netlist, sources, sinks, most)
            traces |= found.traces
            states += found.states
        for port in ports[1:]:
            sent = traces[_port(netlist, design, _channel(port))]
            _compare(design, _channel(port), sent, beats.get(port, []))
        return states

    return Searched(
        blocks=len(blocks),
        stripes=sum(len(run.stripes) for run in runs),
        states=sum(search(run.beats()) for run in runs),
        cut_beats=len(runs[0].start),
    )


def _in_order(links: Iterable[Link]) -> list[str]:
    """The blocks, each after those that feed it."""
    feeders: dict[str, set[str]] = {}
    for link in links:
        if _block(link.sink) != "core":
            feeders.setdefault(_block(link.sink), set()).update({_block(link.source)} - {"core"})
    return list(TopologicalSorter(feeders).static_order())


def _channel(port: str) -> str:
    return PREFIXES[port.removeprefix("core.")]


def _compare(design: Design, channel: str, sent: Trace, beats: Sequence[Beat]) -> None:
    due = _trace(design, channel, beats)
    if len(sent) != len(due) or (sent < due).any():
        raise ProofError(f"under some schedule, a beat of {channel} is lost, repeated or wrong")


def _block(port: str) -> str:
    return port.partition(".")[0]
