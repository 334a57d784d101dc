"""A decoder's rate and latency, from its program and the latency that each block states."""

from dataclasses import asdict, dataclass, replace

from ...component import Pace, Timing
from ...core import Core
from ..front.roll_call import RollCall
from ..front.stripes import Front
from ..parts.ram import ram_depth
from ..parts.shape import Shape
from ..parts.stages import SkidBuffer
from ..parts.turns import Collector
from .bank import Bank, Storage
from .engine import Engine
from .locator import Locator
from .program import Op, Program
from .rotator import Rotator
from .sequencer import Sequencer
from .walker import Walker, steps_of

# A block RAM at its widest has this many words, and using fewer saves nothing.
_BLOCK_RAM_WORDS = 512
_MOST_RAMS_PER_SLOT = 3
# With fewer slots, a division leaves no RAM idle.
_FEWEST_SLOTS_FOR_LANES = 3


@dataclass(frozen=True)
class Build:
    """A decoder of ``engines`` engines, which take the stripes in turn."""

    front: Front
    program: Program
    storage: Storage
    engines: int
    data_only: bool

    @property
    def ram_words(self) -> int:
        depth = max(ram_depth(self.storage.words), _BLOCK_RAM_WORDS)
        return self.engines * self.storage.rams * depth

    def intake_clocks(self, erasures: int) -> int:
        """The least that a stripe can take."""
        arrival = self.front.stripe_clocks(self.program.code.columns - erasures)
        locating = Locator.latency_for(self.program.code)
        return max(arrival, locating + max(RollCall.latency, Engine.job_latency + 1))

    def _clocks_to_first_word(self) -> int:
        """From a stripe's last beat, through every block on the way to the engine's output."""
        to_job = RollCall.latency + Locator.latency_for(self.program.code) + Engine.job_latency
        parts = (Sequencer, Walker, Rotator, SkidBuffer)
        return to_job + Bank.latency_for(self.storage) + sum(part.latency for part in parts)

    def pace(self, erasures: int) -> Pace:
        code, storage = self.program.code, self.storage
        blocks = code.columns - erasures
        wanted = min(erasures, code.k) if self.data_only else erasures
        # Clocks count from the engine's first beat. `now` is when a pass's first word is ready.
        now = self.front.stripe_clocks(blocks) - 1 + self._clocks_to_first_word()
        starts: dict[Op, int] = {}
        done = now
        for one, is_fused in self.program.run(erasures, wanted):
            steps = steps_of(code, storage.beats, one)
            starts.setdefault(one.op, now)
            done = now + sum(
                count * storage.clocks(op, one, is_fused) for op, count in steps.items()
            )
            now = done + max(Sequencer.latency - steps.total(), 1)
        first_output = starts.get(Op.SEND, starts[Op.REPORT])
        clocks = max(self.intake_clocks(erasures), -(-done // self.engines), done - first_output)
        beats = code.stored_rows * storage.shape.beats
        return Pace(
            latency=self.front.latency + first_output + Collector.latency * (self.engines > 1),
            clocks_per_stripe=clocks,
            input_beats=blocks * beats,
            output_beats=wanted * beats,
        )

    def timing(self) -> Timing:
        paces = tuple(map(self.pace, range(self.program.code.r + 1)))
        return Timing(**asdict(paces[-1]), by_erasures=paces, engines=self.engines)


def choose_build(core: Core, shape: Shape, front: Front) -> Build:
    """The fastest build, and of those the one with the least RAM."""
    code = core.code
    plain = Build(front, Program(code, core.check, True), Storage(code, shape), 1, core.data_only)
    if core.compact:
        return plain
    singles = [plain]
    lanes = next((count for count in range(code.r, 2 * code.r) if shape.beats % count == 0), 0)
    if lanes and code.r >= _FEWEST_SLOTS_FOR_LANES:
        program = replace(plain.program, is_chained=False)
        singles.append(replace(plain, program=program, storage=Storage(code, shape, lanes)))
    builds = [
        replace(single, engines=engines, storage=replace(single.storage, are_far=engines > 1))
        for single in singles
        for engines in range(1, _MOST_RAMS_PER_SLOT * code.r // single.storage.rams + 1)
        if engines <= (core.engines or engines)
    ]

    def cost(build: Build) -> tuple[list[int], int]:
        paces = reversed(build.timing().by_erasures)
        return [pace.clocks_per_stripe for pace in paces], build.ram_words

    return min(builds, key=cost)
