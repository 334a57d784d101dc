"""Inputs for the tests of the receiver's blocks."""

from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink, Sender

LINK, SYMBOL = PacketLink(3, 2, max_packet=40), word_format(64)
_SENDER = Sender(LINK, session=9, first=100)
FRAMES = [frame for length in (3, 40, 9) for frame in _SENDER.send(bytes(range(1, length + 1)))]
