"""The cocotb bench behind `gebr sim`."""

from collections.abc import AsyncIterator
from math import ceil
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from gebr_hdl import Design
from gebr_hdl.component import StripeTiming
from gebr_hdl.core import kind_of

from . import job
from .drivers import CoreDriver
from .runner import SimReport, feeding_encoder
from .scoreboard import Mismatch
from .traffic.cases import Beat, Case, decode_case, encode_case
from .traffic.traffic import traffic_for

PATTERN_LIMIT = 4096
_CLOCKS_PER_CHECK = 6000
_LARGE_STRIPE_CLOCKS = 1000


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    Clock(getattr(dut, design.ports[0].name), job.CLOCK_NS, "ns").start()
    checks = _Bench(dut, design, seed, effort)

    def fail(failure: Mismatch) -> None:
        job.reply(f"{failure} (while checking {checks.doing})")

    checks.driver.on_failure = fail
    try:
        async for line in checks.run():
            checks.report.checks.append(line)
    except Mismatch as failure:
        fail(failure)
    else:
        job.reply(checks.report)


class _Bench:
    def __init__(self, dut: Any, design: Design, seed: int, effort: float) -> None:
        self.design, self.core, self.seed = design, design.core, seed
        self.driver = CoreDriver(dut, design.core, seed=seed)
        self.encoder = encoder = feeding_encoder(design.core)
        self.feeder = encoder and CoreDriver(dut, encoder, prefix="encoder_", seed=seed + 1)
        self.traffic = traffic_for(design.core, seed)
        self.report = SimReport(seed)
        self.doing, self.clock = "reset", getattr(dut, design.ports[0].name)
        share = _CLOCKS_PER_CHECK * effort / max(design.timing.clocks_per_stripe, 20)
        self.is_large = design.timing.clocks_per_stripe > _LARGE_STRIPE_CLOCKS
        self.fewest = 1 if self.is_large else 4
        self.count = max(int(share), self.fewest)

    async def run(self) -> AsyncIterator[str]:
        await self.driver.reset()
        steps = {
            "latency": self._latency,
            "rate": self._rate,
            "fewer erasures": self._fewer_erasures,
            "corner data": self._corners,
            "erasure patterns": self._patterns,
            "corrupt columns": self._damaged,
            "idles" + " and backpressure" * (not self.core.no_backpressure): self._throttled,
            "run-time codes": self._smaller_codes,
            "bad framing": self._misframed,
            "reset in mid-stream": self._resets,
            "the encoder-to-decoder link": self._link,
        }
        for self.doing, step in steps.items():
            if result := await step():
                yield f"{self.doing}: {result}"
        await ClockCycles(self.clock, min(2 * self.design.timing.latency + 8, 2000))
        await self.driver.finish()

    async def _fresh_run(self, cases: list[Case]) -> None:
        self.driver.throttle()
        await self.driver.reset()
        await ClockCycles(self.clock, 8)
        await self.driver.run(cases)

    def _outputs(self, stripe_timing: StripeTiming) -> tuple[list[int], int]:
        """When each beat left, and how many make a stripe. With no block, the status stands in."""
        channel = "m_axis" if stripe_timing.output_beats else "m_stat"
        return self.driver.transfers(channel), max(stripe_timing.output_beats, 1)

    def _held_latency(self, stripe_timing: StripeTiming, where: str = "") -> int:
        measured = self._outputs(stripe_timing)[0][0] - self.driver.transfers("s_axis")[0]
        if measured != stripe_timing.latency:
            raise Mismatch(f"the latency is {measured} clocks{where}, not {stripe_timing.latency}")
        return measured

    async def _held_rate(
        self, stripe_timing: StripeTiming, erasures: int | None = None, where: str = ""
    ) -> float:
        engines = self.design.timing.engines
        span = engines if self.is_large or self.core.data_width else 6
        # Idle engines let the first stripes in early, so the rate is taken later, at the output.
        await self._fresh_run(self.traffic.steady(2 * span + 1, erasures))
        clocks, beats = self._outputs(stripe_timing)
        measured = (clocks[-1] - clocks[-1 - span * beats]) / span
        if ceil(measured) != stripe_timing.clocks_per_stripe:
            raise Mismatch(
                f"a stripe takes {measured:g} clocks{where}, not {stripe_timing.clocks_per_stripe}"
            )
        return measured

    async def _latency(self) -> str:
        await self._fresh_run(self.traffic.steady(1))
        self.report.latency = self._held_latency(self.design.timing)
        return f"{self.report.latency} clocks, as stated"

    async def _rate(self) -> str:
        measured = self.report.clocks_per_stripe = await self._held_rate(self.design.timing)
        return f"a stripe every {measured:g} clock{'s' * (measured != 1)}, as stated"

    async def _fewer_erasures(self) -> str:
        timings = self.design.timing.by_erasures[:-1]
        for erasures, stripe_timing in enumerate(timings):
            where = f" with {erasures} erased"
            await self._held_rate(stripe_timing, erasures, where)
            self._held_latency(stripe_timing, where)
        return "the latency and rate are as stated for each number" * bool(timings)

    async def _smaller_codes(self) -> str:
        if not self.core.run_time_code:
            return ""
        cases = self.traffic.smaller_codes(max(self.count, 6))
        await self.driver.run(cases[::2])
        await self.driver.run(cases[1::2], idle=0.3, stall=0.3)
        return f"{len(cases)} stripes, each of its own k and r"

    async def _corners(self) -> str:
        is_parallel = self.core.arch == "parallel"
        cases = self.traffic.corners(self.count if is_parallel else self.fewest // 2)
        bits = kind_of(self.core).takes.bits(self.core.code)
        for case in cases if is_parallel else ():
            case.inputs[0]["data"] |= (1 << -bits % 8) - 1 << bits  # the padding
        await self.driver.run(cases)
        return f"{len(cases)} stripes"

    async def _patterns(self) -> str:
        limit = PATTERN_LIMIT if self.core.arch == "parallel" else 4 * self.count
        patterns = self.traffic.patterns(limit)
        await self.driver.run(map(self.traffic.case, patterns.chosen))
        return f"{patterns}, with garbage in what is erased" * bool(patterns.total)

    async def _damaged(self) -> str:
        cases = self.traffic.damaged(4 * self.count)
        await self.driver.run(cases)
        recovered = sum("data" in case.outputs[0] for case in cases)
        return f"{recovered} stripes recovered and {len(cases) - recovered} flagged" * bool(cases)

    async def _throttled(self) -> str:
        total = 0
        for idle, stall in ((0.3, 0.3), (0, 0.7), (0.6, 0)):
            cases = self.traffic.mixed(max(self.count // 3, self.fewest))
            await self.driver.run(cases, idle=idle, stall=stall)
            total += len(cases)
        return f"{total} stripes of random data"

    async def _misframed(self) -> str:
        cases = self.traffic.misframed()
        if self.is_large and cases:
            picks = self.traffic.rng.permutation(len(cases) // 2)[:3]
            cases = [case for at in picks for case in cases[2 * at : 2 * at + 2]]
        await self.driver.run(cases)
        if not self.is_large:
            await self.driver.run(cases, idle=0.3, stall=0.5)
        return f"{len(cases) // 2} violations flagged, each followed by a good stripe" * bool(cases)

    async def _resets(self) -> str:
        timing, rounds = self.design.timing, min(-(-self.count // 2), 12)
        for _ in range(rounds):
            self.driver.throttle(0.1, 0.3)
            self.driver.send(self.traffic.mixed(3 if self.core.data_width else timing.latency + 8))
            window = timing.latency + 2 * timing.clocks_per_stripe + 4
            await ClockCycles(self.clock, int(self.traffic.rng.integers(1, window)))
            await self.driver.reset(1)
            await self.driver.run(self.traffic.steady(1))
        return f"{rounds} times"

    async def _link(self) -> str:
        """The encoder's real blocks feed the decoder, shuffled and with some dropped."""
        if not self.feeder or not self.encoder:
            return ""
        code, rng, feeder = self.core.code, self.traffic.rng, self.feeder
        encoder, stripes = self.encoder, max(self.count // 4, 2)
        shape = (stripes, code.k, code.data_rows, code.symbol_bits)
        arrived: list[Beat] = []

        def forward(channel: str, beat: Beat) -> None:
            feeder.scoreboard.observe(channel, beat)
            arrived.append(beat)
            if beat["last"] and beat["dest"] == code.columns - 1:
                size = self.core.options["data_width"] // 8
                raw = b"".join(beat["data"].to_bytes(size, "little") for beat in arrived)
                bits = np.unpackbits(np.frombuffer(raw, np.uint8), bitorder="little")
                array = bits.reshape(code.columns, code.stored_rows, -1)
                order = rng.permutation(code.columns).tolist()
                dropped = order[: rng.integers(1, code.r + 1)]
                self.driver.send([decode_case(self.core, array, dropped, order)])
                arrived.clear()

        feeder.observe = forward
        self.driver.throttle(0.2, 0.2)
        data = rng.integers(2, size=shape, dtype=np.uint8)
        await feeder.run([encode_case(encoder, word) for word in data], idle=0.2, stall=0.2)
        await RisingEdge(self.clock)
        await self.driver.finish()
        return f"{stripes} stripes, with blocks dropped and reordered"
