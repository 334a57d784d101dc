"""The cocotb side of `pace`."""

from typing import Any

import cocotb
from cocotb.clock import Clock

from gebr_sim import Mismatch, job
from gebr_sim.drivers import CoreDriver


@cocotb.test()
async def pace(dut: Any) -> None:
    core, timing, steady, mixed = job.request()
    Clock(dut.clk, job.CLOCK_NS, "ns").start()
    driver = CoreDriver(dut, core)
    try:
        await driver.reset()
        await driver.run(steady)
        sent = driver.transfers("m_axis")
        measured = (
            sent[0] - driver.transfers("s_axis")[0],
            sent[-1] - sent[-1 - timing.output_beats],
        )
        await driver.run(mixed, idle=0.2, stall=0.4)
    except Mismatch as failure:
        job.reply(str(failure))
    else:
        job.reply(measured)
