"""Traffic for an end of a link, with what the software end makes of it.

A scenario begins with a reset. Its steps are plain data, so that cocotb, the fast simulation and
the delivered testbench can all run it.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gebr_hdl.component import Timing
from gebr_hdl.core import Core, kind_of
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.rules import link_of
from gebr_ref import PacketLink, Sender
from gebr_ref.link.settings import WORD_BYTES, words_for

from .cases import Beat, Case, Delivered

# A driver never idles its input for longer than this.
LONGEST_IDLE = 8
# A timeout that is longer would take too long to simulate.
LONGEST_TIMEOUT = 30_000
# Most packets are no longer than this, to keep simulation quick.
_USUAL_BYTES = 140
# One to get in step, one for the latency and one for the rate.
_TIMED_ROUNDS = 3


class Packet(NamedTuple):
    """``nulls`` are the places in ``data`` whose ``tkeep`` is low. ``is_marked`` sets ``tuser``."""

    data: bytes
    nulls: frozenset[int] = frozenset()
    is_marked: bool = False

    @property
    def kept(self) -> bytes:
        """The bytes whose ``tkeep`` is high."""
        return bytes(byte for at, byte in enumerate(self.data) if at not in self.nulls)

    def beats(self, width: int) -> list[Beat]:
        size, beats = width // 8, []
        for start in range(0, max(len(self.data), 1), size):
            part = self.data[start : start + size]
            keep = sum(1 << at for at in range(len(part)) if start + at not in self.nulls)
            word = int.from_bytes(part.ljust(size, b"\xa5"), "little")
            beats.append({"data": word, "keep": keep, "last": 0})
        beats[-1]["last"] = 1
        return beats


class Settings(NamedTuple):
    cfg_k: int = 0
    cfg_r: int = 0
    cfg_session: int = 0


class Flush:
    """A clock with ``flush`` high."""


class WaitIdle:
    """A wait until the core is quiet. The next beat counts as the first."""


class Pause(NamedTuple):
    """So many clocks with no input."""

    clocks: int


Step = Packet | Settings | Flush | WaitIdle | Pause


class Wait(NamedTuple):
    """Output number ``output`` must begin this many clocks after the last input beat."""

    output: int
    clocks: range


@dataclass
class Scenario:
    """``idle`` and ``stall`` are the shares of clocks in which the input and the output pause.

    With ``allowed``, the outputs depend on timing: any of those may come, once each and in that
    order, but the last of ``outputs`` must. Unless it ``is_ordered``, order is not compared.
    With ``fault_in``, that alone judges the outputs, and says what is wrong with them.
    """

    name: str
    steps: list[Step]
    outputs: list[bytes]
    counters: dict[str, int] = field(default_factory=dict)
    idle: float = 0
    stall: float = 0
    allowed: list[bytes] | None = None
    is_ordered: bool = True
    wait: Wait | None = None
    fault_in: Callable[[list[bytes]], str | None] | None = None


def sent_by_model(link: PacketLink, steps: list[Step]) -> tuple[list[bytes], dict[str, int]]:
    """The software sender's frames and counters for these steps, with a flush at the end."""
    first = next((step for step in steps if isinstance(step, Settings)), Settings())
    sender, frames = Sender(link, session=first.cfg_session), []
    for step in steps:
        if isinstance(step, Settings):
            wanted = ((step.cfg_k, link.k), (step.cfg_r, link.r))
            sender.set_code(*(value if 0 < value <= most else most for value, most in wanted))
        elif isinstance(step, Flush):
            frames += sender.flush()
        elif isinstance(step, Packet):
            frames += sender.send(step.kept)
    return frames + sender.flush(), sender.counters


def scenarios_for(core: Core, seed: int, effort: float = 1) -> "Scenarios":
    return kind_of(core).load("traffic")(core, seed, effort)


class Scenarios(ABC):
    """Seeded scenarios for one core. ``effort`` scales how long they are."""

    def __init__(self, core: Core, seed: int, effort: float = 1) -> None:
        self.core, self.link, self.rng = core, link_of(core), random.Random(seed)
        self.width, self.timeout = core.options["data_width"], core.options["timeout"]
        self.round = self.link.k * self.link.interleave
        self.beats = word_format(self.width, self.link).beats
        self.is_packed = self.link.format == 2
        # The longest packet that lies in one frame.
        self.longest = min(self.link.max_packet, self.link.max_body - WORD_BYTES * self.is_packed)
        # Packets of any length can fill so many rounds exactly.
        self.steady_rounds = 2 if self.is_packed else 1
        self.count = max(int(400 * effort / self.beats**0.5), 3 * self.round)

    @property
    def fills_rounds(self) -> bool:
        """Whether steady traffic makes whole rounds. A short deadline may not let it."""
        return True

    @abstractmethod
    def steady(self, rounds: int, length: int | None = None) -> Scenario:
        """So many times ``steady_rounds``, with no loss or pause, of the longest packets."""

    @abstractmethod
    def sample(self) -> Scenario:
        """A short scenario of packets and settings alone, for the delivered testbench."""

    @abstractmethod
    def all(self) -> Iterator[Scenario]: ...

    def timed(self) -> tuple[Scenario, int]:
        """Steady rounds with a wait after the first, and the number of outputs before that."""
        scenario = self.steady(_TIMED_ROUNDS)
        scenario.steps.insert(len(scenario.steps) // _TIMED_ROUNDS, WaitIdle())
        return scenario, len(scenario.outputs) // _TIMED_ROUNDS

    def packet(self, length: int | None = None) -> bytes:
        """By default of any length, with now and then an extreme one or nothing but zeros."""
        rng, most = self.rng, self.longest
        if length is not None:
            return rng.randbytes(length)
        length = rng.randint(1, min(most, _USUAL_BYTES))
        length = rng.choices([length, 1, most, rng.randint(1, most)], [46, 2, 1, 1])[0]
        return bytes(length) if rng.random() < 0.03 else rng.randbytes(length)

    def filling(self, length: int | None = None) -> list[bytes]:
        """Packets that fill ``steady_rounds`` exactly. The last may be shorter."""
        length = length or self.link.max_packet
        if not self.is_packed:
            return [self.packet(length) for _ in range(self.round)]
        left, packets = self.steady_rounds * self.round * self.link.packet_words, []
        while left:
            words = min(1 + words_for(length), left)
            # A header needs a word after it.
            words -= left - words == 1
            packets.append(self.packet(min(length, WORD_BYTES * (words - 1))))
            left -= words
        return packets

    def with_null_tail(self, data: bytes) -> Packet:
        """The same bytes, and then a last beat with none."""
        spare = -len(data) % (self.width // 8) + 1
        return Packet(data + b"\xff" * spare, frozenset(range(len(data), len(data) + spare)))

    def for_testbench(self, timing: Timing) -> Delivered:
        scenario, settings, inputs = self.sample(), Settings(), []
        for step in scenario.steps:
            if isinstance(step, Settings):
                settings = step
            elif isinstance(step, Packet):
                more = settings._asdict() | {"user": int(step.is_marked)}
                inputs += [beat | more for beat in step.beats(self.width)]
        outputs = [
            beat | {"user": len(data)}
            for data in scenario.outputs
            for beat in Packet(data).beats(self.width)
        ]
        case = Case(scenario.name, inputs, outputs)
        return Delivered([case], scenario.counters, scenario.idle > 0)
