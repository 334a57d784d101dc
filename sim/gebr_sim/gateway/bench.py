"""The cocotb bench behind `gebr sim gateway`."""

from typing import Any

import cocotb
from cocotb.clock import Clock

from .. import job
from ..runner import SimReport
from ..scoreboard import Mismatch
from .checks import GatewayChecks

_CHECKS = ("resolving", "pings", "refusals", "both_ways", "requests", "rates", "overflow", "timers")


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    Clock(getattr(dut, design.ports[0].name), job.CLOCK_NS, "ns").start()
    checks, lines = GatewayChecks(dut, design, seed, effort), []
    for name in _CHECKS:
        try:
            lines.append(await getattr(checks, name)())
        except Mismatch as failure:
            job.reply(f"{failure} (while checking {name.replace('_', ' ')})")
            return
    job.reply(SimReport(seed, lines, checks.latency, checks.clocks_per_group))
