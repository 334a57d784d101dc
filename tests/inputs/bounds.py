"""Inputs for the tests of the bounds of the receiver's blocks."""

import pytest

from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink

SYMBOL, NUMBERS = word_format(64), 1 << 24
LINKS = [
    PacketLink(3, 2, max_packet=41),
    PacketLink(4, 3, max_packet=16, interleave=3),
    PacketLink(1, 1, max_packet=60, window=4),
]
each_link = pytest.mark.parametrize("link", LINKS, ids=lambda link: f"{link.k}+{link.r}")
