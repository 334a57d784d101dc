"""The cocotb bench behind `gebr sim`."""

from collections.abc import AsyncIterator
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from gebr_hdl import Design
from gebr_hdl.stimulus.cases import Beat, Case, decode_case, encode_case
from gebr_hdl.stimulus.patterns import erasure_patterns
from gebr_hdl.stimulus.traffic import Traffic

from . import job
from .drivers import CoreDriver
from .runner import SimReport, feeding_encoder
from .scoreboard import Mismatch

PATTERN_LIMIT = 4096
_CLOCKS_PER_CHECK = 6000
_LARGE_STRIPE_CLOCKS = 1000


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    Clock(dut.clk, job.CLOCK_NS, "ns").start()
    checks = _Checks(dut, design, seed, effort)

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


class _Checks:
    def __init__(self, dut: Any, design: Design, seed: int, effort: float) -> None:
        self.dut, self.design, self.core, self.seed = dut, design, design.core, seed
        self.driver = CoreDriver(dut, design.core, seed=seed)
        feeder = feeding_encoder(design.core)
        self.feeder = feeder and CoreDriver(dut, feeder, prefix="encoder_", seed=seed + 1)
        self.traffic = Traffic(design.core, seed)
        self.report = SimReport(seed)
        self.doing = "reset"
        share = _CLOCKS_PER_CHECK * effort / max(design.timing.clocks_per_stripe, 20)
        self.is_large = design.timing.clocks_per_stripe > _LARGE_STRIPE_CLOCKS
        self.fewest = 1 if self.is_large else 4
        self.count = max(int(share), self.fewest)

    async def run(self) -> AsyncIterator[str]:
        await self.driver.reset()
        steps = {
            "latency": self._latency,
            "rate": self._rate,
            "corner data": self._corners,
            "erasure patterns": self._patterns,
            "idles and backpressure": self._throttled,
            "bad framing": self._misframed,
            "reset in mid-stream": self._resets,
            "the encoder-to-decoder link": self._link,
        }
        for self.doing, step in steps.items():
            if result := await step():
                yield f"{self.doing}: {result}"
        await ClockCycles(self.dut.clk, min(2 * self.design.timing.latency + 8, 2000))
        await self.driver.finish()

    async def _fresh_run(self, cases: list[Case]) -> None:
        self.driver.throttle()
        await self.driver.reset()
        await ClockCycles(self.dut.clk, 8)
        await self.driver.run(cases)

    async def _latency(self) -> str:
        await self._fresh_run(self.traffic.steady(1))
        measured = self.driver.transfers("m_axis")[0] - self.driver.transfers("s_axis")[0]
        if measured != self.design.timing.latency:
            raise Mismatch(f"the latency is {measured} clocks, not {self.design.timing.latency}")
        self.report.latency = measured
        return f"{measured} clocks, as stated"

    async def _rate(self) -> str:
        timing = self.design.timing
        span = 1 if self.is_large else 6
        await self._fresh_run(self.traffic.steady(2 * span + 2))
        # A decoder's queues let its first stripes in early, so the pace is taken at the output.
        ends = self.driver.transfers("m_axis")[timing.output_beats - 1 :: timing.output_beats]
        measured = (ends[-1] - ends[-1 - span]) / span
        if not timing.clocks_per_stripe - 1 < measured <= timing.clocks_per_stripe:
            raise Mismatch(f"a stripe takes {measured:g} clocks, not {timing.clocks_per_stripe}")
        self.report.clocks_per_stripe = measured
        return f"a stripe every {measured:g} clock{'s' * (measured != 1)}, as stated"

    async def _corners(self) -> str:
        cases = self.traffic.corners(
            self.count if self.core.arch == "parallel" else self.fewest // 2
        )
        if self.core.arch == "parallel":
            bits = self.core.code.block_bits if self.core.kind == "repair" else None
            self._fill_padding(cases, bits)
        await self.driver.run(cases)
        return f"{len(cases)} stripes"

    def _fill_padding(self, cases: list[Case], bits: int | None) -> None:
        code = self.core.code
        bits = bits or (code.data_bits if self.core.kind == "encoder" else code.array_bits)
        for case in cases:
            case.inputs[0]["data"] |= (1 << -bits % 8) - 1 << bits

    async def _patterns(self) -> str:
        if self.core.kind not in ("decoder", "repair"):
            return ""
        limit = PATTERN_LIMIT if self.core.arch == "parallel" else 4 * self.count
        patterns = erasure_patterns(self.core, self.traffic.rng, limit)
        await self.driver.run(map(self.traffic.case, patterns.chosen))
        return f"{patterns}, with rubbish in what is erased"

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
        return f"{len(cases) // 2} breaches flagged, each followed by a good stripe" * bool(cases)

    async def _resets(self) -> str:
        timing, rounds = self.design.timing, min(-(-self.count // 2), 12)
        for _ in range(rounds):
            self.driver.throttle(0.1, 0.3)
            self.driver.send(self.traffic.mixed(3 if self.core.data_width else timing.latency + 8))
            window = timing.latency + 2 * timing.clocks_per_stripe + 4
            await ClockCycles(self.dut.clk, int(self.traffic.rng.integers(1, window)))
            await self.driver.reset(1)
            await self.driver.run(self.traffic.steady(1))
        return f"{rounds} times"

    async def _link(self) -> str:
        """The encoder's real blocks feed the decoder, shuffled and with some dropped."""
        if not self.feeder:
            return ""
        code, rng, feeder = self.core.code, self.traffic.rng, self.feeder
        encoder, stripes = feeding_encoder(self.core), max(self.count // 4, 2)
        assert encoder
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
        await RisingEdge(self.dut.clk)
        await self.driver.finish()
        return f"{stripes} stripes, with blocks dropped and reordered"
