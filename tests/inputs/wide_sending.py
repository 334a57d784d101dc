"""Inputs for the tests of a wide sender's blocks."""

import pytest

from gebr_ref import PacketLink

WIDTHS = [128, *(pytest.param(width, marks=pytest.mark.slow) for width in (256, 512))]


def link_of(width):
    return PacketLink(2, 1, max_frame=width // 2 + 24, max_packet=300, symbol_bits=width)


def padded(raw, width):
    return raw + bytes(-len(raw) % (width // 8))
