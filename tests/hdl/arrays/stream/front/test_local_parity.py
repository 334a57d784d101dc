import pytest
from amaranth.lib import data

from blocks import column, flow, latency
from gebr_hdl.arrays.stream.front.local_parity import LocalParity
from inputs.front import SYMBOL, pausing


@pausing
@pytest.mark.parametrize("tests", [False, True])
def test_local_parity_is_filled_in_or_tested(tests, pauses):
    dut = LocalParity(data.StructLayout({"data": 8, "is_local": 1}), SYMBOL, 2, tests=tests)
    rows = [1, 2, 4, 8, 5, 0, 3, 3, 1, 2, 2, 1]
    beats = [{"data": value, "is_local": at % 6 >= 4} for at, value in enumerate(rows)]
    moved = flow(dut, {"i": beats}, pauses=pauses)
    assert column(moved["o"], "data") == (rows if tests else [1, 2, 4, 8, 5, 10, *rows[6:]])
    assert not tests or column(moved["o"], "odd") == [at == 5 for at in range(12)]
    assert pauses or latency(moved) == dut.latency
