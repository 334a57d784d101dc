import pytest

from blocks import column, flow, latency
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.fec_encoder import FecEncoder
from gebr_ref import PacketLink, Sender
from inputs.sending import LINK
from link_support import joined, words


@pytest.mark.parametrize("width", [16, 64])
def test_the_encoder_makes_the_models_parity(width):
    sender = Sender(PacketLink(3, 2, max_packet=40))
    frames = [frame for length in (3, 40, 9) for frame in sender.send(bytes(range(length)))]
    jobs = [
        {"group": 1, "column": j, "opens": not j, "has_block": j < 3, "r_less_one": 1}
        for j in range(5)
    ]
    blocks = [beat for frame in frames[:3] for beat in words(frame[8:], width)]
    moved = flow(FecEncoder(LINK, word_format(width)), {"job": jobs, "i": blocks}, quiet=60)
    assert joined(moved["o"], width) == frames[3][8:-8] + frames[4][8:-8]
    assert sum(column(moved["o"], "last")) == 2
    assert latency(moved, "job", after=3) == FecEncoder.latency()
