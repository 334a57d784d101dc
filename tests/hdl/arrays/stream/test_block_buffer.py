from blocks import column, flow, latency
from gebr_hdl.arrays.stream.block_buffer import BlockBuffer
from inputs.arithmetic import SYMBOL, pausing


@pausing
def test_the_buffer_sends_in_order_what_was_written_in_any(pauses):
    def writes(base, user):
        words = [{"row": row, "data": base + row, "writes": 1} for row in (2, 0, 1)]
        return [*words, {"row": 1, "data": 99, "last": 1, "user": user}]

    beats = writes(10, 0) + writes(20, 4) + writes(30, 0)
    moved = flow(BlockBuffer(SYMBOL, 3), {"i": beats}, pauses=pauses)
    assert column(moved["o"], "data") == [10, 11, 12, 0, 0, 0, 30, 31, 32]
    assert column(moved["o"], "user") == [0, 0, 0, 4, 4, 4, 0, 0, 0]
    assert column(moved["o"], "last") == [0, 0, 1] * 3
    assert pauses or latency(moved, after=3) == BlockBuffer.latency
