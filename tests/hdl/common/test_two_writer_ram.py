import pytest
from amaranth.hdl import Module

from blocks import trace
from gebr_hdl.common.two_writer_ram import TwoWriterRam


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("start", [8, 9])
def test_two_writers_fill_a_ram_at_once(lag, start):
    m = Module()
    m.submodules.ram = m.ram = ram = TwoWriterRam(8, 17)
    m.first, m.second = ram.writes
    runs = [{"first": {"address": at, "data": at + 1, "enable": 1}} for at in range(8)] + [{}]
    for at in range(8):
        runs[at + lag]["second"] = {"address": start + at, "data": at + 9, "enable": 1}
    reads = [{"ram.read_address": at} for at in (*range(8), *range(start, start + 8))]
    seen = trace(m, [*runs, {}, {}, {}, *reads, *[{}] * ram.latency], "ram.read_data")
    assert seen[-16:] == list(range(1, 17))
