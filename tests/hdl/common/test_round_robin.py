import pytest
from amaranth.lib import data

from blocks import column, flow, latency
from gebr_hdl.common.round_robin import RoundRobinDemux, RoundRobinMux
from inputs.stream_parts import BEAT


@pytest.mark.parametrize("pauses", [0, 0.5])
def test_a_demux_gives_each_stripe_to_the_next_engine(pauses):
    beats = [{"data": at, "ends": at % 2} for at in range(8)]
    moved = flow(RoundRobinDemux(BEAT, 3), {"i": beats}, ["o0", "o1", "o2"], pauses=pauses)
    assert [column(moved[f"o{way}"], "data") for way in range(3)] == [[0, 1, 6, 7], [2, 3], [4, 5]]


@pytest.mark.parametrize("pauses", [0, 0.5])
def test_a_mux_keeps_the_order_and_drops_empty_turns(pauses):
    inputs = {
        "i0": [{"data": 1}, {"data": 2, "ends": 1}, {"data": 4, "ends": 1}],
        "i1": [{"data": 9, "ends": 1, "is_empty": 1}, {"data": 5, "ends": 1}],
        "i2": [{"data": 3, "ends": 1}],
    }
    moved = flow(RoundRobinMux(BEAT, data.StructLayout({"data": 8}), 3), inputs, pauses=pauses)
    assert column(moved["o"], "data") == [1, 2, 3, 4, 5]
    assert pauses or latency(moved, "i0") == RoundRobinMux.latency
