import pytest

from blocks import trace
from gebr_boards.gateway.slow_wire import NibbleJoiner


@pytest.mark.parametrize("preamble", [2, 3, 14, 15])
@pytest.mark.parametrize("dribble", [[], [9]])
def test_bytes_are_aligned_by_the_delimiter_and_by_nothing_after_it(preamble, dribble):
    nibbles = [5] * preamble + [13, 1, 5, 13, 2, *dribble]
    wires = [{"data": nibble, "enable": 1} for nibble in nibbles] + [{"enable": 0}] * 3
    clocks = [{"is_slow": 1, "wire": wire} for wire in wires * 2]
    seen = trace(NibbleJoiner(), clocks, "has_byte", "o.enable", "o.data")
    data = bytes(byte for has_byte, enable, byte in seen if has_byte and enable)
    assert data.replace(b"\x55", b"") == b"\xd5\x51\x2d" * 2
