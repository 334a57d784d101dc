"""The cocotb bench behind `gebr sim sender` and `gebr sim receiver`."""

from collections.abc import AsyncIterator
from typing import Any

import cocotb
from cocotb.clock import Clock

from gebr_hdl import Design
from gebr_hdl.stimulus.scenarios import LONGEST_TIMEOUT, Scenarios, scenarios_for

from .. import job
from ..runner import SimReport
from ..scoreboard import Mismatch
from .driver import ScenarioDriver
from .scoreboard import check_recording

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
    if design.timing.clocks_per_stripe * scenarios.link.interleave <= _LONGEST_ROUND:
        yield await _timing(driver, design, scenarios, report)
    else:
        yield "latency and rate: not measured, since a round takes too long to simulate"
    for scenario in scenarios.all():
        recording = await driver.run(scenario)
        check_recording(scenario, recording)
        counts = ", ".join(f"{name} {count}" for name, count in recording.counters.items() if count)
        loosely = "; a timeout may fall inside, so only what was sent is compared" * bool(
            scenario.allowed
        )
        yield f"{scenario.name}: {counts}{loosely}"
    if scenarios.timeout > LONGEST_TIMEOUT:
        yield f"the timeout: not simulated, since it is past {LONGEST_TIMEOUT} clocks"
    sample = scenarios.sample()
    for share in (0.1, 0.4, 0.8):
        await driver.interrupt(sample, share)
    check_recording(sample, await driver.run(sample))
    yield "reset in mid-stream: 3 times"


async def _timing(
    driver: ScenarioDriver, design: Design, scenarios: Scenarios, report: SimReport
) -> str:
    timing, (scenario, first) = design.timing, scenarios.timed()
    recording = await driver.run(scenario)
    check_recording(scenario, recording)
    report.latency = recording.starts[first] - recording.first_input
    report.clocks_per_stripe = (
        recording.ends[-1] - recording.ends[-1 - first]
    ) / scenarios.link.interleave
    if report.latency != timing.latency:
        raise Mismatch(f"the latency is {report.latency} clocks, not {timing.latency}")
    if report.clocks_per_stripe > timing.clocks_per_stripe:
        raise Mismatch(
            f"a group takes {report.clocks_per_stripe:g} clocks, "
            f"not {timing.clocks_per_stripe} at most"
        )
    return (
        f"latency and rate: {report.latency} clocks, "
        f"and a group every {report.clocks_per_stripe:g}, as stated"
    )
