"""A port from its RGMII pins to the core's streams, against cocotbext-eth's PHY."""

import logging
import random
from itertools import pairwise

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import SimTimeoutError, Timer, with_timeout
from cocotb.utils import get_time_from_sim_steps
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource
from cocotbext.eth import GmiiFrame, RgmiiPhy

from gebr_sim import job


def incoming(rng):
    """Each frame, and what must come of it: its bytes, None for a marked one, or no beat at all."""
    for size in (60, 61, 62, 63, 1514, 60, 60):
        data = rng.randbytes(size)
        yield GmiiFrame.from_payload(data), [data]
    for size in (0, 1, 2, 30, 59):
        yield GmiiFrame.from_payload(rng.randbytes(size), min_len=0), [None]
    for place in (8, 40, -5, -4, -3, -2, -1):
        frame = GmiiFrame.from_payload(rng.randbytes(61))
        frame.data[place] ^= 1 << rng.randrange(8)
        yield frame, [None]
    for place in (3, 8, 71):
        frame = GmiiFrame.from_payload(rng.randbytes(60))
        frame.error = [at == place for at in range(len(frame.data))]
        yield frame, [None]
    data = rng.randbytes(77)
    yield GmiiFrame(GmiiFrame.from_payload(data).data[6:]), [data]
    yield GmiiFrame(b"\x55\x12" + GmiiFrame.from_payload(data).data), []
    yield GmiiFrame.from_payload(data), [data]


async def check(dut):
    rng = random.Random(1)
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
    # The PHY's own clock is 8 ns. Ours is 0.1% slower, which is ten times what Ethernet allows.
    Clock(dut.tx_clk, 8008, "ps").start()
    Clock(dut.clk, 12002, "ps").start()
    pins = (dut.tx_data, dut.tx_control, dut.tx_clock, dut.rx_data, dut.rx_control, dut.rx0_clk)
    dut.rst.value = dut.tx_rst.value = dut.rx0_rst.value = 1
    phy = RgmiiPhy(*pins, reset=dut.rst)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    await Timer(200, "ns")
    dut.rst.value = dut.tx_rst.value = dut.rx0_rst.value = 0
    for mbps in job.request():
        phy.set_speed(mbps * 1e6)
        await Timer(1, "us")
        await with_timeout(check_speed(phy, source, sink, rng, 1000 // mbps), 200_000 // mbps, "us")


async def check_speed(phy, source, sink, rng, slowness):
    outgoing = [rng.randbytes(size) for size in (1, 2, 59, 60, 61, 62, 1514, 1513, 60, 60)]
    for data in outgoing:
        source.send_nowait(data)
    # A gap may shrink to 8 bytes on its way, and this MAC takes less.
    for phy.rx.ifg in (12, 8, 1):
        cases = list(incoming(rng))
        for frame, _ in cases:
            phy.rx.send_nowait(frame)
        for wanted in (one for _, results in cases for one in results):
            got = await sink.recv(compact=False)
            kept = bytes(byte for byte, keep in zip(got.tdata, got.tkeep, strict=True) if keep)
            assert (None if got.tuser[-1] else kept) == wanted, "a frame came in wrong"
    sent = [await phy.tx.recv() for _ in outgoing]
    for frame, data in zip(sent, outgoing, strict=True):
        assert frame.data == GmiiFrame.from_payload(data).data, "a frame went out wrong"
        assert not any(frame.error or ()), "a frame had a gap"
    for before, frame in pairwise(sent):
        gap = get_time_from_sim_steps(frame.sim_time_start - before.sim_time_end, "ps")
        assert gap == 12 * 8008 * slowness, "the gap is not 12 bytes"

    source.send_nowait(bytes(400))
    await Timer(slowness, "us")
    source.pause = True
    await Timer(slowness, "us")
    source.pause = False
    assert any((await phy.tx.recv()).error), "a pause inside a frame was sent as good"


@cocotb.test()
async def bench(dut):
    try:
        await check(dut)
        job.reply("PASS")
    except (AssertionError, SimTimeoutError) as failure:
        job.reply(str(failure) or "it hung")
