"""Your own cocotb bench, with gebr's driver and scoreboard. Run it with `python packets.py`."""

import sys
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb_tools.runner import get_results, get_runner

from gebr_hdl import Core, generate, write_packages
from gebr_ref import Code
from gebr_sim import packet_case
from gebr_sim.drivers import CoreDriver

CORE = Core("encoder", Code(k=4, r=2), arch="stream", data_width=32)


@cocotb.test()
async def packets_of_any_length(dut: Any) -> None:
    Clock(dut.clk, 10, "ns").start()
    driver = CoreDriver(dut, CORE)
    await driver.reset()
    packets = [b"hello", bytes(range(96)), b"x" * 1500]
    await driver.run([packet_case(CORE, packet) for packet in packets], idle=0.2, stall=0.4)


if __name__ == "__main__":
    write_packages([generate(CORE, "my_encoder")], "build")
    runner = get_runner("icarus")
    sources = ["build/my_encoder.v"]
    runner.build(
        sources=sources, hdl_toplevel="my_encoder", build_dir="build", timescale=("1ns", "1ps")
    )
    tests, failures = get_results(runner.test(test_module="packets", hdl_toplevel="my_encoder"))
    sys.exit(tests == 0 or failures > 0)
