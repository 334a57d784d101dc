from amaranth.lib import data

from blocks import column, flow, latency
from gebr_hdl.arrays.stream.divider import Divider, PivotRemover
from gebr_hdl.common.symbol_format import SymbolFormat
from inputs.arithmetic import ARRAY, CODE, SYMBOL, pausing


@pausing
def test_the_divider_fills_in_the_parity_of_each_stripe(pauses):
    layout = data.StructLayout({"data": 8, "is_local": 1, "is_data": 1, "clears_next": 3})
    beats = [
        {"data": int(value) * (j < 2), "is_data": j < 2, "clears_next": 7 * (j == 4)}
        for j, rows in enumerate(ARRAY)
        for value in rows
    ]
    moved = flow(Divider(CODE, layout, SYMBOL), {"i": beats * 2}, pauses=pauses)
    assert column(moved["o"], "data") == ARRAY.ravel().tolist() * 2
    assert pauses or latency(moved) == Divider.latency


@pausing
def test_the_pivot_is_added_and_dropped(pauses):
    dut = PivotRemover(data.StructLayout({"data": 8, "is_local": 1}), SymbolFormat(8, 2))
    beats = [{"data": 1 << at % 8, "is_local": at % 4 < 2} for at in range(8)]
    assert column(flow(dut, {"i": beats}, pauses=pauses)["o"], "data") == [5, 10, 80, 160]
