import random

import pytest

from blocks import flow
from gebr_hdl.link.gateway.udp_framer import UdpFramer
from gebr_ref.link.ethernet import udp_frame
from inputs.gateway import ADDRESSES, PEER, US, WIDTHS, beats_of, frames_of


@pytest.mark.parametrize("width", WIDTHS)
def test_the_framer_makes_the_models_frames_with_no_gap(width):
    rng = random.Random(1)
    payloads = [rng.randbytes(size) for size in (24, 32, 1424, 24)]
    beats = [
        {"data": beat["data"], "last": beat["last"], "user": len(one)}
        for one in payloads
        for beat in beats_of([one], width)
    ]
    held = {"addresses": ADDRESSES, "next_hop_mac": PEER.mac, "is_resolved": 1}
    moved = flow(UdpFramer(width), {"i": beats}, before=[held] * 8, held=held)
    assert frames_of(moved["o"], width) == [
        udp_frame(US, PEER, one, has_checksum=False) for one in payloads
    ]
    assert moved["o"][-1]["clock"] - moved["o"][0]["clock"] == len(moved["o"]) + len(payloads) - 2
