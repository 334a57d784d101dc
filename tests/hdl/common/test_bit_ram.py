import pytest

from blocks import trace
from gebr_hdl.common.bit_ram import BitRam


@pytest.mark.parametrize("bits", [3, 32, 33, 70])
def test_each_bit_is_read_two_clocks_after_it_is_written(bits):
    values = [int(at % 3 != 1) for at in range(bits)]
    clocks = [{} for _ in range(2 * bits + 4)]
    for at, value in enumerate(values):
        clocks[at] |= {"write_address": at, "write_data": value, "write_enable": 1}
        clocks[at + 2]["read_address"] = clocks[bits + at + 2]["read_address"] = at
    assert trace(BitRam(bits), clocks, "read_data")[4:] == values * 2
