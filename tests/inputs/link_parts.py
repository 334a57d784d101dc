"""Inputs for the tests of the blocks that both ends of a link use."""

from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields


def bytes_layout(width):
    return layout_of(packet_fields(width, ""))
