"""Ethernet frames from cocotbext-eth, across a bad link between the two cores.

Run it with `python frames.py`. Each Ethernet frame, with its FCS, is one packet of the link.
"""

import random
import sys
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_tools.runner import get_results, get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource
from cocotbext.eth import EthMacFrame

from gebr_hdl import Core, generate, write_packages
from gebr_ref import Code

OPTIONS = {"data_width": 64, "mtu": 1500, "hold": "5us", "deadline": "40us"}
# The Ethernet frames fill ten data frames, which two parity frames follow, and part of a second
# group, which closes by the deadline. These data frames never arrive whole.
COUNT, LOST, MARKED_BAD = 22, {2, 12}, {7}


async def bad_link(near: AxiStreamSink, far: AxiStreamSource) -> None:
    for at in range(sys.maxsize):
        frame = await near.recv()
        if at not in LOST:
            await far.send(AxiStreamFrame(frame.tdata, tuser=int(at in MARKED_BAD)))


@cocotb.test()
async def every_frame_arrives(dut: Any) -> None:
    Clock(dut.clk, 6.4, "ns").start()
    source, far = (
        AxiStreamSource(AxiStreamBus.from_prefix(dut, p), dut.clk, dut.rst)
        for p in ("packets_in", "frames_in")
    )
    near, sink = (
        AxiStreamSink(AxiStreamBus.from_prefix(dut, p), dut.clk, dut.rst)
        for p in ("frames_out", "packets_out")
    )
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    cocotb.start_soon(bad_link(near, far))

    rng, addresses = random.Random(1), bytes.fromhex("020000000002 020000000001 88b5")
    sent = [
        EthMacFrame.from_payload(addresses + rng.randbytes(rng.randrange(1501)))
        for _ in range(COUNT)
    ]
    for frame in sent:
        await source.send(frame.data)
    for frame in sent:
        received = EthMacFrame.from_raw_payload((await with_timeout(sink.recv(), 100, "us")).tdata)
        assert received.check_fcs() and received == frame
    assert dut.receiver.count_rebuilt.value == len(LOST | MARKED_BAD)


if __name__ == "__main__":
    cores = [generate(Core(kind, Code(k=10, r=2), **OPTIONS)) for kind in ("sender", "receiver")]
    write_packages(cores, "build")
    runner = get_runner("icarus")
    sources = [Path(__file__).with_name("top.v"), "build/gebr_sender.v", "build/gebr_receiver.v"]
    runner.build(sources=sources, hdl_toplevel="top", build_dir="build", timescale=("1ns", "1ps"))
    tests, failures = get_results(runner.test(test_module="frames", hdl_toplevel="top"))
    sys.exit(tests == 0 or failures > 0)
