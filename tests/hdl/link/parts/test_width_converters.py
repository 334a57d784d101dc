import pytest

from blocks import flow
from gebr_hdl.link.parts.width_converters import Downsizer, Upsizer
from gebr_sim.traffic.scenarios import Packet
from inputs.link_parts import bytes_layout


@pytest.mark.parametrize("length", [1, 8, 9, 32, 41])
def test_a_downsizer_and_an_upsizer_keep_the_bytes(length):
    packet = Packet(bytes(range(length)))
    wide, narrow = packet.beats(256) * 2, packet.beats(64) * 2
    for block, given, due in (
        (Downsizer(bytes_layout(256), 64), wide, narrow),
        (Upsizer(64, 256), narrow, wide),
    ):
        moved = flow(block, {"i": given}, pauses=0.3)["o"]
        for got, beat in zip(moved, due, strict=True):
            assert (got["keep"], got["last"]) == (beat["keep"], beat["last"])
            assert (got["data"] ^ beat["data"]) % 256 ** beat["keep"].bit_count() == 0
