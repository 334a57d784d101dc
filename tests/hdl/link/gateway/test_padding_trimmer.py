import pytest

from blocks import column, flow, latency
from gebr_hdl.link.gateway.padding_trimmer import PaddingTrimmer
from gebr_ref.link.ethernet import udp_frame
from inputs.gateway import PEER, US, WIDTHS, beats_of, frames_of


@pytest.mark.parametrize("width", WIDTHS)
def test_the_trimmer_cuts_at_the_ip_length_and_knows_a_frame_that_is_a_byte_short(width):
    whole = [udp_frame(PEER, US, bytes(size))[: 42 + size] for size in range(10)]
    frames = [
        one[:size]
        for f in whole
        for one in [f + b"\xee" * 9]
        for size in (len(f) - 1, len(f), None)
    ]
    moved = flow(dut := PaddingTrimmer(width), {"i": beats_of(frames, width)})
    ends = [beat for beat in moved["o"] if beat["last"]]
    assert frames_of(moved["o"], width) == [one for f in whole for one in (f[:-1], f, f)]
    assert column(ends, "is_whole") == [0, 1, 1] * 10
    assert column(ends, "has_header") == [0] + [1] * 29 and latency(moved) == dut.latency
