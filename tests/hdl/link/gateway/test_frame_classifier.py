import pytest

from blocks import column, fed, flow, latency
from gebr_hdl.link.gateway.frame_classifier import FrameClassifier
from gebr_hdl.link.gateway.padding_trimmer import PaddingTrimmer
from gebr_ref.link.ethernet import ping_frame, udp_frame
from gebr_ref.link.status import STATUS_BYTES
from inputs.gateway import ADDRESSES, PEER, US, beats_of, frames_of


@pytest.mark.parametrize("width", [16, 64])
def test_the_classifier_takes_the_lengths_on_one_side_of_each_bound(width):
    sizes = [7, 8, 31, 32, 120, 121]
    frames = [udp_frame(PEER, US, bytes(range(size))) for size in sizes]
    frames += [ping_frame(PEER, US, 8, b"a" * size) for size in (3, 4, 1476, 1477)]
    # With no port for the status, port 0 is not it.
    frames.append(udp_frame(PEER, US._replace(port=0), bytes(STATUS_BYTES)))
    trimmed = fed(flow(PaddingTrimmer(width), {"i": beats_of(frames, width)})["o"])
    dut = FrameClassifier(width, 120)
    moved = flow(dut, {"i": trimmed}, ("payload", "request"), held={"addresses": ADDRESSES})
    payloads, requests = ([b for b in moved[name] if b["last"]] for name in ("payload", "request"))
    assert column(payloads, "is_keepalive") == [0, 1, 1] + [0] * 8
    assert column(payloads, "is_frame") == [0, 0, 0, 1, 1] + [0] * 6
    assert column(requests, "user") == [1] * 7 + [0, 0, 1, 1]
    assert frames_of(moved["payload"], width)[4] == bytes(range(120))
    assert latency(moved, sink="request") == dut.latency
