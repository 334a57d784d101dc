import pytest
from amaranth.lib import data

from blocks import column, flow, trace
from gebr_hdl.common.packet_fifo import MARGIN, PacketFifo


def test_a_packet_fifo_lets_out_only_what_is_committed():
    def push(value, commits=0):
        return {"beat": {"data": value}, "pushes": 1, "commits": commits}

    fifo = PacketFifo(data.StructLayout({"data": 8}), 8)
    before = [push(1), push(2, 1), push(3), {"aborts": 1}, push(4, 1), push(5)]
    assert column(flow(fifo, {}, before=before, pauses=0.5)["o"], "data") == [1, 2, 4]
    assert trace(fifo, [push(1, 1), *[{}] * 6], "o.valid").index(1) == fifo.latency


@pytest.mark.parametrize("words", [15, 16, 47])
def test_a_packet_fifo_holds_its_words_and_all_that_is_on_its_way(words):
    fifo, rooms = PacketFifo(data.StructLayout({"data": 8}), words), [0] * 12

    def inputs(read):
        for _ in range(2 * fifo.depth):
            rooms.append(read("has_room"))
            yield {"pushes": rooms[-13]}

    trace(fifo, inputs, "has_room")
    assert words < fifo.depth - MARGIN <= sum(rooms) < fifo.depth
