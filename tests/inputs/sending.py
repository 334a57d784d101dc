"""Inputs for the tests of the sender's blocks."""

from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.flush_marker import FlushMarker
from gebr_ref import PacketLink

LINK, SYMBOL = PacketLink(3, 2, max_packet=40, interleave=2), word_format(64)
MARKED = FlushMarker(layout_of(packet_fields(64, "") | {"cfg_k": (2, ""), "cfg_r": (2, "")})).layout
FILLED = WordPadder(MARKED, SYMBOL, 40).layout
PACKET = {"has_data": 1, "ends": 1}
