"""The one place where a core's link format and the width of its bus choose its blocks."""

from typing import TYPE_CHECKING

from gebr_ref import PacketLink

from .format_1.receiving import Format1ReceiverBlocks
from .format_1.sending import Format1SenderBlocks
from .parts.words import WORD_BITS, word_format
from .receiving.blocks import ReceiverBlocks
from .rules import clock_hz, link_of
from .sending.blocks import SenderBlocks
from .wide.receiving import WideReceiverBlocks
from .wide.sending import WideSenderBlocks

if TYPE_CHECKING:
    from ..core import Core


def variant_of(link: PacketLink, width: int) -> tuple[type[SenderBlocks], type[ReceiverBlocks]]:
    if link.format == 1:
        return Format1SenderBlocks, Format1ReceiverBlocks
    if word_format(width, link).width > WORD_BITS:
        return WideSenderBlocks, WideReceiverBlocks
    return SenderBlocks, ReceiverBlocks


def sender_blocks(core: "Core") -> SenderBlocks:
    link, width = link_of(core), core.data_width
    return variant_of(link, width)[0](link, width, clock_hz(core), core.timeout)


def receiver_blocks(core: "Core") -> ReceiverBlocks:
    link, width = link_of(core), core.data_width
    return variant_of(link, width)[1](link, width, clock_hz(core), core.timeout)
