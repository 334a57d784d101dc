"""A cocotb test that passes beats through a core and returns what comes out, unjudged."""

from typing import Any

import cocotb
from cocotb.clock import Clock

from . import job
from .drivers import CoreDriver
from .scoreboard import Mismatch
from .traffic.cases import Beat, Case


@cocotb.test()
async def relay(dut: Any) -> None:
    core, inputs, counts = job.request()
    Clock(getattr(dut, core.clock_and_reset[0]), job.CLOCK_NS, "ns").start()
    driver = CoreDriver(dut, core)
    received: dict[str, list[Beat]] = {channel: [] for channel in counts}
    driver.observe = lambda channel, beat: received[channel].append(beat)
    try:
        await driver.reset()
        driver.send([Case("file data", inputs, [])])
        await driver.finish(lambda: all(len(received[c]) >= counts[c] for c in counts))
    except Mismatch as failure:
        job.reply(str(failure))
    else:
        job.reply(received)
