"""The cocotb side of `measure_rate`."""

from typing import Any

import cocotb
from cocotb.clock import Clock

from gebr_sim import Mismatch, job
from gebr_sim.drivers import CoreDriver


@cocotb.test()
async def measure_rate(dut: Any) -> None:
    core, steady, mixed = job.request()
    Clock(dut.clk, job.CLOCK_NS, "ns").start()
    driver, measured = CoreDriver(dut, core), []
    # A baseline's idle output may follow its idle input or an unwritten RAM, which would be X.
    driver.checks_idle_outputs = False
    try:
        for cases in steady:
            await driver.reset()
            await driver.run(cases)
            sent, beats = driver.transfers("m_axis"), len(cases[-1].outputs)
            latency = sent[0] - driver.transfers("s_axis")[0]
            measured.append((latency, (sent[-1] - sent[beats - 1]) / (len(cases) - 1)))
        await driver.run(mixed, idle=0.2, stall=0.4)
    except Mismatch as failure:
        job.reply(str(failure))
    else:
        job.reply(measured)
