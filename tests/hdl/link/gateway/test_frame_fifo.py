import pytest

from blocks import flow, latency
from gebr_hdl.link.gateway.frame_fifo import FrameFifo
from inputs.gateway import beats_of, frames_of


@pytest.mark.parametrize("width", [8, 64])
def test_the_fifo_drops_marked_frames_and_whole_ones_that_do_not_fit(width):
    size, dut = 100 * width // 8, FrameFifo(width, 100 * width // 8)
    frames = [b"a", b"b" * size, b"c" * 2 * size, b"e" * 2 * size, b"d" * 99, b"f" * 7]
    beats = [b for f in frames for b in beats_of([f], width, user=int(f[0] in b"de"))]
    beats[-1]["last"] = 0
    moved = flow(dut, {"i": [*beats, {"keep": 0, "last": 1}]}, watched=["overflows"])
    assert frames_of(moved["o"], width) == [frames[0], frames[1], frames[5]]
    assert sum(moved["overflows"]) == 1 and latency(moved) == dut.latency


def test_a_fifo_that_waits_drops_nothing():
    frames = [bytes([at]) * 100 for at in range(6)]
    moved = flow(FrameFifo(8, 100, waits=True), {"i": beats_of(frames, 8)}, pauses=0.3)
    assert frames_of(moved["o"], 8) == frames
