from blocks import flow
from gebr_hdl.link.gateway.frame_arbiter import FrameArbiter
from gebr_hdl.link.parts.words import byte_stream
from inputs.gateway import beats_of, frames_of


def test_the_arbiter_takes_whole_frames_in_turn():
    dut = FrameArbiter(byte_stream(8).members["payload"].shape)
    inputs = {"i": beats_of([b"aa", b"b", b"cc"], 8), "other": beats_of([b"xxx", b"y"], 8)}
    assert frames_of(flow(dut, inputs)["o"], 8) == [b"xxx", b"aa", b"y", b"b", b"cc"]
