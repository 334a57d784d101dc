import random
import zlib

import pytest

from blocks import trace
from gebr_hdl.common.crc import Crc32
from gebr_sim.traffic.scenarios import Packet


@pytest.mark.parametrize("width", [8, 32, 64])
def test_the_crc_is_zlibs(width):
    message = random.Random(1).randbytes(24)
    beats = [{"data": beat["data"], "has_data": 1} for beat in Packet(message).beats(width)]
    values = trace(Crc32(width), [beats[0], {"clears": 1}, *beats, {}, {}], "value")
    assert values[-1] == zlib.crc32(message)
