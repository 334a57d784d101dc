import pytest

from blocks import flow
from gebr_hdl.link.sending.frame_buffer import FrameBuffer
from gebr_ref.link.envelope import Envelope
from gebr_sim.traffic.scenarios import Packet
from inputs.packing import LINK
from link_support import joined


@pytest.mark.parametrize("width", [16, 64, 256])
def test_the_frame_buffer_fills_in_the_length_and_never_pauses_in_a_frame(width):
    def frame(size, length):
        return Envelope.of(LINK, length).packed() + bytes(range(size - 8))

    sizes, buffer = (32, 88, 40), FrameBuffer(LINK, width)
    beats = [beat for size in sizes for beat in Packet(frame(size, 0)).beats(width)]
    moved, starts = flow(buffer, {"i": beats}, quiet=80)["o"], []
    for size in sizes:
        own, moved = moved[: -(-size * 8 // width)], moved[-(-size * 8 // width) :]
        assert joined(own, width)[:size] == frame(size, size)
        assert own[0]["user"] == size == sum(beat["keep"].bit_count() for beat in own)
        assert own[-1]["last"] and own[-1]["clock"] - own[0]["clock"] == len(own) - 1
        starts.append(own[0]["clock"])
    assert starts[1] - starts[0] >= buffer.spacing
