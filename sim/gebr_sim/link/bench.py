"""The cocotb bench behind `gebr sim sender` and `gebr sim receiver`."""

from collections.abc import AsyncIterator
from typing import Any

import cocotb
from cocotb.clock import Clock

from gebr_hdl import Design

from .. import job
from ..runner import SimReport
from ..scoreboard import Mismatch
from ..traffic.scenarios import LONGEST_TIMEOUT, Scenarios, scenarios_for
from .driver import ScenarioDriver
from .scoreboard import check_recording, check_timing

# A round that takes longer is not timed, since that would take many minutes.
_LONGEST_ROUND = 50_000


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    Clock(getattr(dut, design.ports[0].name), job.CLOCK_NS, "ns").start()
    driver, report = ScenarioDriver(dut, design, seed), SimReport(seed)
    try:
        async for line in _checks(driver, design, scenarios_for(design.core, seed, effort), report):
            report.checks.append(line)
    except Mismatch as failure:
        job.reply(f"{failure} (while checking {driver.doing})")
    else:
        job.reply(report)


async def _checks(
    driver: ScenarioDriver, design: Design, scenarios: Scenarios, report: SimReport
) -> AsyncIterator[str]:
    if not scenarios.fills_rounds:
        yield "latency and rate: not measured, since the deadline may close a round early"
    elif design.timing.clocks_per_stripe * scenarios.link.interleave <= _LONGEST_ROUND:
        yield await _timing(driver, design, scenarios, report)
    else:
        yield "latency and rate: not measured, since a round takes too long to simulate"
    has_waits = []
    for scenario in scenarios.all():
        has_waits.append(bool(scenario.wait))
        recording = await driver.run(scenario)
        check_recording(scenario, recording)
        counts = ", ".join(f"{name} {count}" for name, count in recording.counters.items() if count)
        loosely = "; a timeout may fall inside, so only what was sent is compared" * bool(
            scenario.allowed
        )
        yield f"{scenario.name}: {counts}{loosely}"
    if not any(has_waits):
        yield f"the timers: not simulated, since they are past {LONGEST_TIMEOUT} clocks or unused"
    sample = scenarios.sample()
    for share in (0.1, 0.4, 0.8):
        await driver.interrupt(sample, share)
    check_recording(sample, await driver.run(sample))
    yield "reset in mid-stream: 3 times"


async def _timing(
    driver: ScenarioDriver, design: Design, scenarios: Scenarios, report: SimReport
) -> str:
    scenario, first = scenarios.timed()
    recording = await driver.run(scenario)
    check_recording(scenario, recording)
    report.latency, report.clocks_per_stripe = check_timing(design, scenarios, recording, first)
    return (
        f"latency and rate: {report.latency} clocks, "
        f"and a group every {report.clocks_per_stripe:g}, as stated"
    )
