"""The blocks of a decoder with compact engines, and its rate and latency."""

from dataclasses import dataclass

from amaranth.lib import wiring

from gebr_ref import Code

from ....common.block_core import chain
from ....common.fifo import Fifo
from ....common.round_robin import RoundRobinMux
from ....common.stages import OutputRegister
from ....common.symbol_format import SymbolFormat
from ....component import Fields, StripeTiming, layout_of
from ....core import Core
from ..base import DecoderParts, StripePlan
from ..front.block_input import BlockInput
from ..front.local_parity import LocalParity
from ..front.stripe_framer import Framing
from ..front.stripe_scanner import StripeScanner
from .bank import CompactBank
from .engine import CompactEngine
from .layouts import PassKind, solve_passes
from .sequencer import CompactSequencer
from .stepper import Stepper

# The stepper's IDLE and BEGIN.
_BEFORE_PASS = 2


def suits_compact_engine(core: Core) -> bool:
    """It has no test of spare syndromes and no run-time code, and divides along one orbit."""
    return core.code.r > 1 and core.code.tau == 1 and not (core.check or core.run_time_code)


@dataclass(frozen=True)
class CompactPlan(StripePlan):
    """A decoder of ``engines`` compact engines, which take the stripes in turn."""

    code: Code
    symbol: SymbolFormat
    fields: Fields
    framing: Framing
    data_only: bool
    engines: int = 1
    lanes = 0

    @property
    def rows(self) -> int:
        """How many of a block's reach an engine. It makes a zero row itself."""
        return self.code.n - self.code.layout.has_zero_row

    @property
    def pause_clocks(self) -> int:
        """Between blocks: two to rewind the slots, and r - 1 to turn them."""
        return self.code.r + 1

    def parts(self) -> DecoderParts:
        code, fields, layout = self.code, self.fields, layout_of(self.fields)
        blocks: dict[str, wiring.Component] = {}
        if code.layout.omits_local_parity:
            blocks["input_stage"] = input_stage = BlockInput(
                code, self.symbol, fields, rows=code.stored_rows, extra=1, slopes=1
            )
            layout = input_stage.layout
            blocks["local_parity"] = LocalParity(
                layout, self.symbol, 1, tests=False, offers_early=True
            )
        blocks["scanner"] = StripeScanner(code, layout, self.framing, self.data_only)
        engines = [
            CompactEngine(code, self.symbol, self.rows, takes_turns=self.engines > 1)
            for _ in range(self.engines)
        ]
        links = chain("core.i", *blocks)
        return DecoderParts(blocks, links, "scanner.o", "scanner.job", engines, holds_jobs=True)

    def _solve_clocks(self, erasures: int, wanted: int) -> tuple[int, int]:
        """From when the stepper sees the first pass: to the first word, and to the last step."""
        now, first_word = 0, 0
        for kind, steps in solve_passes(self.code, self.symbol.beats, erasures, wanted):
            now += _BEFORE_PASS
            if kind is PassKind.SEND and not first_word:
                first_word = now + Stepper.latency + CompactBank.latency + Fifo.latency
            # The pass is taken in the clock after its last step.
            now += steps + 1 + CompactSequencer.gap
        return first_word, now - 1 - CompactSequencer.gap

    def _job_clock(self, blocks: int, scan_lead: int) -> tuple[int, int]:
        """When the job is offered and when the stepper is idle, from when it sees a first block.

        The scanner sees that block ``scan_lead`` clocks sooner.
        """
        code, beats = self.code, self.symbol.beats
        scan = StripeScanner.scan_clocks(code, self.framing)
        block = self.pause_clocks + self.rows * beats
        idle = block + (beats + 1) * code.layout.has_zero_row
        # The stepper is idle two clocks after a block has passed.
        passes = block - 2
        if self.framing is Framing.MASK:
            # After a scan come CHECK, PASS and the state that passes a beat again.
            passes = max(passes, scan + 3 - scan_lead)
        if blocks > 1:
            idle = max(idle, passes + 1) + (blocks - 1) * block
            passes = idle - 2
        # The engine sees the stripe's end in one clock, and takes it in the next.
        return passes + 2 + scan * (self.framing is Framing.FLAG), idle

    def _engine_clocks(self, erasures: int) -> tuple[int, int]:
        """From when a stepper sees a stripe: to its first output, and until it can see the next."""
        blocks, wanted = self.code.columns - erasures, self.wanted(erasures)
        held = OutputRegister.latency * (self.engines > 1)
        if not wanted:
            job, idle = self._job_clock(blocks, 1)
            return job + held + 1, max(job + held + 3, idle)

        def solve_start(scan_lead: int) -> int:
            job, idle = self._job_clock(blocks, scan_lead)
            return max(job + held + 1 + CompactSequencer.gap, idle)

        first_word, end = self._solve_clocks(erasures, wanted)
        return solve_start(1) + first_word, solve_start(1) + end + 4

    def _input_clocks(self, erasures: int) -> int:
        """A stripe's, if a free engine takes the next."""
        return self._job_clock(self.code.columns - erasures, 1)[0] + 2

    def keeps_up(self) -> bool:
        """Whether no stripe waits for an engine or for the output, with a pause to spare."""
        for erasures in range(self.code.r + 1):
            first_output, free = self._engine_clocks(erasures)
            clocks = self._input_clocks(erasures) - self.pause_clocks
            if free > self.engines * clocks or free - first_output > clocks:
                return False
        return True

    def stripe_timing(self, erasures: int) -> StripeTiming:
        """With several engines, it holds only if the plan :meth:`keeps_up`."""
        code, (first_output, clocks) = self.code, self._engine_clocks(erasures)
        if self.engines > 1:
            first_output += RoundRobinMux.latency
            clocks = self._input_clocks(erasures)
        first_input = self.pause_clocks - 2
        if code.layout.omits_local_parity:
            first_input = -BlockInput.latency - LocalParity.latency - 1
        beats = code.stored_rows * self.symbol.beats
        return StripeTiming(
            latency=first_output - first_input,
            clocks_per_stripe=clocks,
            input_beats=(code.columns - erasures) * beats,
            output_beats=self.wanted(erasures) * beats,
        )
