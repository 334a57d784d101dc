"""Inputs for the tests of the receiver's blocks from a command to a packet."""

import pytest

from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink

WORD, NUMBERS = word_format(64), 1 << 24
LINK, PACKED = PacketLink(3, 2, max_packet=41), PacketLink(10, 4, mtu=1500)
LINKS = [LINK, PacketLink(4, 3, max_packet=16, interleave=3), PacketLink(1, 1, window=4)]
each_link = pytest.mark.parametrize("link", LINKS, ids=lambda link: f"{link.k}+{link.r}")
each_width = pytest.mark.parametrize("width", [16, 64])
