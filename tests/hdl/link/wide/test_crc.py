import random
import zlib

import pytest

from blocks import trace
from gebr_hdl.link.wide.crc import WideCrc32
from inputs.wide_sending import WIDTHS, padded
from link_support import words


@pytest.mark.parametrize("width", WIDTHS[:2])
def test_the_crc_is_zlibs_wherever_a_message_ends(width):
    dut, rng, size = WideCrc32(width), random.Random(1), width // 8
    messages, clocks, ends = [rng.randbytes(8 * n) for n in range(1, 2 * size // 8 + 2)], [], []
    for message in messages:
        beats = words(padded(bytes(size - 8) + message + bytes(8), width), width)
        count = (len(message) - 8) % size // 8
        for at, beat in enumerate(beats):
            clocks.append(
                {"data": beat["data"], "has_data": 1, "is_first": at == 0, "words": count}
            )
        ends.append(len(clocks) - 1 + dut.latency)
    values = trace(dut, clocks + [{}] * dut.latency, "value")
    assert [values[at] for at in ends] == list(map(zlib.crc32, messages))
