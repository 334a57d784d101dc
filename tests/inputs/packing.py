"""Inputs for the tests of the blocks that pack and unpack link format 2."""

import pytest

from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.flush_marker import FlushMarker
from gebr_ref import PacketLink
from gebr_ref.link import packing

LINK = PacketLink(3, 2, max_frame=88, max_packet=100)
each_width = pytest.mark.parametrize("width", [16, 64])


def padded_layout(width, **fields):
    layout = layout_of(packet_fields(width, "") | {"user": (1, "")} | fields)
    return WordPadder(FlushMarker(layout).layout, word_format(width), None).layout


def bodies_of(packets):
    packer = packing.BodyWriter(LINK.max_body)
    return [body for packet in packets for body in packer.add(packet)] + packer.close()
