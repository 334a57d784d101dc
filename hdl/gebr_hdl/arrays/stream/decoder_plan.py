"""A decoder's rate and latency, from its program and the latency that each block states."""

from dataclasses import dataclass, replace

from gebr_ref import Code

from ...common.block_core import chain
from ...common.fifo import Fifo
from ...common.ram import ram_depth
from ...common.round_robin import RoundRobinMux
from ...common.stages import WideSkidBuffer
from ...common.symbol_format import SymbolFormat
from ...common.update_ram import UpdateRam
from ...component import Fields, Link, StripeTiming
from ...core import Core
from ...solver.address_generator import AddressGenerator, steps_of
from ...solver.bank import Bank, Storage
from ...solver.erasure_locator import ErasureLocator
from ...solver.program import Op, Program
from ...solver.rotator import Rotator
from ...solver.sequencer import Sequencer
from .base import DecoderParts, StripePlan
from .compact.plan import CompactPlan, suits_compact_engine
from .engine import DecoderEngine
from .front.erasure_tracker import ErasureTracker
from .front.front_end import FrontEnd, stripe_front
from .front.stripe_framer import Framing

# A block RAM at its widest has this many words, and using fewer saves nothing.
_BLOCK_RAM_WORDS = 512
_MOST_RAMS_PER_SLOT = 3
# With fewer slots, a division leaves no RAM idle.
_FEWEST_SLOTS_FOR_LANES = 3
# A compact engine pauses before each block. Up to 4% of the rate, that costs less than forwarding
# takes from the clock.
_BEATS_PER_PAUSE = 25


@dataclass(frozen=True)
class DecoderPlan(StripePlan):
    """A decoder of ``engines`` engines, which take the stripes in turn."""

    code: Code
    front: FrontEnd
    program: Program
    storage: Storage
    engines: int
    data_only: bool

    @property
    def ram_words(self) -> int:
        depth = max(ram_depth(self.storage.words), _BLOCK_RAM_WORDS)
        return self.engines * self.storage.rams * depth

    @property
    def lanes(self) -> int:
        return self.storage.lanes

    def parts(self) -> DecoderParts:
        front = self.front
        locator = ErasureLocator(self.program, front.verdict_layout, self.data_only)
        links = [*chain("core.i", *front.blocks), Link("erasure_tracker.verdict", "locator.i")]
        engines = [
            DecoderEngine(self.program, self.storage, front.beat_layout, self.engines > 1)
            for _ in range(self.engines)
        ]
        blocks = front.blocks | {"locator": locator}
        if not self._to_engine:
            return DecoderParts(blocks, links, "erasure_tracker.o", "locator.o", engines)
        # Several engines lie too far apart for their `ready` to reach the input within a clock.
        blocks["slice"] = WideSkidBuffer(front.beat_layout)
        links += chain("erasure_tracker", "slice")
        return DecoderParts(blocks, links, "slice.o", "locator.o", engines)

    @property
    def _to_engine(self) -> int:
        """From the erasure tracker. A stripe's job does not go this way.

        A stripe of two beats gets no slice, since it would fit inside and run far ahead.
        """
        beats = self.code.k * self.code.n * self.storage.beats
        return WideSkidBuffer.latency * (self.engines > 1 and beats > 2)

    def input_clocks(self, erasures: int) -> int:
        """The least that a stripe can take."""
        arrival = self.front.stripe_clocks(self.code.columns - erasures)
        locating = ErasureLocator.latency_for(self.code)
        return max(arrival, locating + max(ErasureTracker.latency, DecoderEngine.job_latency + 1))

    def _clocks_to_first_word(self) -> int:
        """From an engine's last beat of a stripe, until its first word is in its FIFO."""
        to_job = (
            ErasureTracker.latency
            + ErasureLocator.latency_for(self.code)
            + DecoderEngine.job_latency
            - self._to_engine
        )
        parts = (Sequencer, AddressGenerator, Rotator)
        return to_job + sum(part.latency for part in parts) + Bank.latency_for(self.storage) + 1

    def stripe_timing(self, erasures: int) -> StripeTiming:
        code, storage = self.code, self.storage
        blocks = code.columns - erasures
        wanted = self.wanted(erasures)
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
        # While a stripe waits for an engine, the slice hides a clock of the first block's pause.
        pause = self.front.first_block_clocks - self.front.block_clocks
        turn = -(-(done - min(self._to_engine, pause)) // self.engines)
        clocks = max(self.input_clocks(erasures), turn, done - first_output)
        beats = code.stored_rows * storage.symbol.beats
        # A status does not go through the FIFO.
        to_output = (Fifo.latency - 1) * (Op.SEND in starts)
        to_output += RoundRobinMux.latency * (self.engines > 1)
        return StripeTiming(
            latency=self.front.latency + self._to_engine + first_output + to_output,
            clocks_per_stripe=clocks,
            input_beats=blocks * beats,
            output_beats=wanted * beats,
        )


def _compact_plan(core: Core, plan: CompactPlan) -> CompactPlan | None:
    """Compact engines serve --compact, and long blocks of symbols so short that others forward."""
    if core.compact:
        return plan
    is_long = plan.rows * plan.symbol.beats >= _BEATS_PER_PAUSE * plan.pause_clocks
    if plan.symbol.beats > UpdateRam.latency or not is_long:
        return None
    if core.engines == 1:
        return plan
    counts = range(2, (core.engines or _MOST_RAMS_PER_SLOT) + 1)
    return next((p for p in (replace(plan, engines=n) for n in counts) if p.keeps_up()), None)


def choose_plan(
    core: Core, symbol: SymbolFormat, fields: Fields, framing: Framing
) -> DecoderPlan | CompactPlan:
    """The fastest build, and of those the one with the least RAM."""
    code = core.code
    compact = CompactPlan(code, symbol, fields, framing, core.data_only)
    if suits_compact_engine(core) and (chosen := _compact_plan(core, compact)):
        return chosen
    front = stripe_front(code, symbol, fields, framing, core.check)
    plain = DecoderPlan(
        code, front, Program(code, core.check, True), Storage(code, symbol), 1, core.data_only
    )
    if core.compact:
        return plain
    singles = [plain]
    lanes = next((count for count in range(code.r, 2 * code.r) if symbol.beats % count == 0), 0)
    if lanes and code.r >= _FEWEST_SLOTS_FOR_LANES:
        program = replace(plain.program, is_chained=False)
        singles.append(replace(plain, program=program, storage=Storage(code, symbol, lanes)))
    plans = [
        replace(single, engines=engines, storage=replace(single.storage, are_far=engines > 1))
        for single in singles
        for engines in range(1, _MOST_RAMS_PER_SLOT * code.r // single.storage.rams + 1)
        if engines <= (core.engines or engines)
    ]

    def cost(plan: DecoderPlan) -> tuple[list[int], int]:
        timings = reversed(plan.timing().by_erasures)
        return [stripe_timing.clocks_per_stripe for stripe_timing in timings], plan.ram_words

    return min(plans, key=cost)
