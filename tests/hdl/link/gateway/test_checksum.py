import random

import pytest

from blocks import trace
from gebr_hdl.link.gateway.checksum import InternetChecksum
from gebr_ref.link import ethernet
from inputs.gateway import WIDTHS, beats_of


@pytest.mark.parametrize("width", WIDTHS)
def test_the_checksum_is_that_of_rfc_1071(width):
    dut, rng = InternetChecksum(width), random.Random(1)
    messages = [b"\xff" * 64, b"\xff" * 56 + b"\1" + bytes(7), b"\1" * (width // 8)]
    messages += [rng.randbytes(width // 8 * rng.randint(1, 20)) for _ in range(20)]
    beats = beats_of(messages, width)
    inputs = [{"data": b["data"], "has_data": 1, "ends": b["last"]} for b in beats]
    totals = trace(dut, inputs + [{}] * dut.latency, "total")
    got = [totals[at + dut.latency] % 0xFFFF for at, beat in enumerate(beats) if beat["last"]]
    sums = (ethernet.checksum(one) ^ 0xFFFF for one in messages)
    assert got == [int.from_bytes(one.to_bytes(2), "little") % 0xFFFF for one in sums]
