"""Inputs for the tests of a wide receiver's blocks."""

import pytest

from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink
from link_support import words

WIDTHS = [128, *(pytest.param(width, marks=pytest.mark.slow) for width in (256, 512))]
each_width = pytest.mark.parametrize("width", WIDTHS[:2])


def ends_of(width, k=2, r=1, max_packet=40):
    """A link with two arrays a block, and its bus."""
    link = PacketLink(k, r, max_frame=1000, symbol_bits=width)
    size = 2 * link.array_bytes + 24
    link = PacketLink(k, r, max_frame=size, max_packet=max_packet, symbol_bits=width)
    return link, word_format(width, link)


def beats_of(raw, width):
    """As they leave a wide padder."""
    size, beats = width // 8, words(raw + bytes(-len(raw) % (width // 8)), width)
    marks = {"has_data": 1, "last_byte": size - 1}
    tokens = [{"data": beat["data"], "ends": beat["last"]} | marks for beat in beats]
    tokens[-1]["last_byte"] = (len(raw) - 1) % size
    return tokens
