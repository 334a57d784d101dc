"""Compare what an end of a link did with what its scenario asks."""

from collections import Counter
from dataclasses import dataclass, field

from gebr_hdl import Core, Design
from gebr_hdl.core import kind_of
from gebr_hdl.link.kinds import LinkKind
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.rules import link_of

from ..scoreboard import Mismatch
from ..traffic.scenarios import Scenario, Scenarios


@dataclass
class Recording:
    """``starts`` and ``ends`` are the clocks of each output's first and last beat."""

    outputs: list[bytes] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)
    counters: dict[str, int] = field(default_factory=dict)
    first_input: int = 0
    last_input: int = 0
    input_waits: int = 0


def counter_names(design: Design) -> list[str]:
    ports = (port.name for port in design.ports)
    return [name.removeprefix("count_") for name in ports if name.startswith("count_")]


def is_receiver(core: Core) -> bool:
    """Whether it takes frames on ``s_axis``."""
    kind = kind_of(core)
    return isinstance(kind, LinkKind) and not kind.sends


def has_no_gaps(core: Core) -> bool:
    """Whether ``m_axis_tvalid`` must stay high from the first beat of an output to its last."""
    return link_of(core).format == 2


def warm_up_clocks(design: Design) -> int:
    """After a reset, until the stated latency holds."""
    return link_of(design.core).places + 8


def quiet_clocks(core: Core) -> int:
    """An end that sends nothing for this long has nothing left to do, but for its timeout."""
    link = link_of(core)
    beats = word_format(core.options["data_width"], link).beats
    block = link.arrays * (link.p + 2) * beats * 3 // 2 + 30
    passes = link.k + 12 + link.r**2 if is_receiver(core) else 3
    if link.format == 2:
        # Packets and frames are stored whole, and a frame with room waits for its own time.
        passes += 4 + 2 * link.max_packet // link.max_body
    return (link.interleave * passes + 3) * block + 10 * link.places + 100


def _difference(got: bytes, wanted: bytes) -> str:
    for at, (byte, right) in enumerate(zip(got, wanted, strict=False)):
        if byte != right:
            return f"has {byte:#04x} in byte {at} of {len(wanted)}, and should have {right:#04x}"
    return f"has {len(got)} bytes, and should have {len(wanted)}"


def _check_outputs(scenario: Scenario, got: list[bytes]) -> None:
    if scenario.fault_in:
        if fault := scenario.fault_in(got):
            raise Mismatch(fault)
        return
    if scenario.allowed is None:
        order = list if scenario.is_ordered else sorted
        for at, (one, wanted) in enumerate(zip(order(got), order(scenario.outputs), strict=False)):
            if one != wanted:
                raise Mismatch(f"output {at} {_difference(one, wanted)}")
        if len(got) != len(scenario.outputs):
            raise Mismatch(f"{len(got)} outputs came, and {len(scenario.outputs)} were due")
        return
    rest = iter(scenario.allowed)
    if Counter(got) - Counter(scenario.allowed):
        raise Mismatch("a packet came out that was not sent, or came out twice")
    if scenario.is_ordered and not all(packet in rest for packet in got):
        raise Mismatch("the packets came out of order")
    if scenario.outputs[-1] not in got:
        raise Mismatch("the last packet never came out")


def check_recording(scenario: Scenario, recording: Recording) -> None:
    """Raises :class:`Mismatch`."""
    _check_outputs(scenario, recording.outputs)
    for name, wanted in scenario.counters.items():
        if recording.counters[name] != wanted:
            raise Mismatch(f"count_{name} is {recording.counters[name]}, and should be {wanted}")
    if wait := scenario.wait:
        waited = recording.starts[wait.output] - recording.last_input
        if waited not in wait.clocks:
            raise Mismatch(
                f"it waited {waited} clocks, and not from {wait.clocks[0]} to {wait.clocks[-1]}"
            )


def check_timing(
    design: Design, scenarios: Scenarios, recording: Recording, first: int
) -> tuple[int, float]:
    """The latency and the clocks per group, in a recording of ``scenarios.timed()``.

    Format 1 states its latency exactly. All else is stated as a bound. Raises :class:`Mismatch`.
    """
    timing, groups = design.timing, scenarios.link.interleave * scenarios.steady_rounds
    latency = recording.starts[first] - recording.first_input
    clocks = (recording.ends[-1] - recording.ends[-1 - first]) / groups
    if latency > timing.latency or (latency < timing.latency and not scenarios.is_packed):
        raise Mismatch(f"the latency is {latency} clocks, not {timing.latency}")
    if clocks > timing.clocks_per_stripe:
        raise Mismatch(f"a group takes {clocks:g} clocks, not {timing.clocks_per_stripe} at most")
    return latency, clocks
