"""Read every word of a beat as if it were a packet's header."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS
from gebr_ref.link.settings import MAX_DATAGRAM, WORD_BYTES, words_for

from ...common.lookup import at_least
from ...common.registers import assigned
from ...common.symbol_format import SymbolFormat
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import PACKET_HEADER
from ..receiving.packet_store import body_layout
from .lanes import body_lanes, lane_bits, lanes_up_to, words_of

# Enough to count the words from one header to the next.
DISTANCE_BITS = words_for(MAX_DATAGRAM).bit_length()


def candidate_layout(link: PacketLink, width: int) -> data.StructLayout:
    """What follows from a word, if it is a header."""
    return data.StructLayout(
        {
            "is_word": 1,  # the beat has a word in this lane
            "length": link.max_packet.bit_length(),
            "number": PACKET_NUMBER_BITS,
            "is_kept": 1,  # the packet is neither empty nor too long
            "distance": DISTANCE_BITS,  # of the next header from the end of a full beat
            "is_in_this": 1,  # the next header is in this beat
            "is_near": 1,  # it is in this beat, or would be in a full one that followed
        }
    )


def decoded_layout(link: PacketLink, word: SymbolFormat, address_bits: int) -> data.StructLayout:
    """The marks of a beat, a candidate for each of its lanes, and the ``address`` of lane 0."""
    marks = {
        name: shape
        for name, shape in body_layout(word, **body_lanes(word.width)).members.items()
        if name != "data"
    }
    lanes = data.ArrayLayout(candidate_layout(link, word.width), 1 << lane_bits(word.width))
    return data.StructLayout(marks | {"address": address_bits, "lanes": lanes})


class HeaderDecoder(wiring.Component):
    """Does the arithmetic ahead, so that the :class:`PacketFinder` has only to choose a lane.

    Ports:
        body: in. A beat, from the :class:`PacketStore`.
        address: in. Where it is stored.
        decoded: out, ``latency`` clocks later.
    """

    latency = 2

    def __init__(self, link: PacketLink, word: SymbolFormat, address_bits: int) -> None:
        self._link = link
        super().__init__(
            {
                "body": In(body_layout(word, **body_lanes(word.width))),
                "address": In(address_bits),
                "decoded": Out(decoded_layout(link, word, address_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, body, bits = Module(), self.body, len(self.body.top)
        early, late = (
            Signal(self.decoded.shape(), name=name, reset_less=True) for name in ("early", "late")
        )
        at_pointer = body.at_pointer & (body.pointer <= body.top)
        m.d.sync += assigned(early, body, address=self.address, at_pointer=at_pointer, lanes=0)
        m.d.sync += late.eq(early)
        m.d.comb += self.decoded.eq(late)
        for lane, word in enumerate(words_of(body.data)):
            header, first, second = PACKET_HEADER(word), early.lanes[lane], late.lanes[lane]
            # Rounds the length up to words, and counts the header's own.
            offset = WORD_BYTES * (lane + 2 - (1 << bits)) - 1
            m.d.sync += [
                first.is_word.eq(lanes_up_to(body.top)[lane]),
                first.length.eq(header.length),
                first.number.eq(header.number),
                first.is_kept.eq(
                    header.length.any() & ~at_least(header.length, self._link.max_packet + 1)
                ),
                first.distance.eq((header.length + offset) >> BYTE_INDEX_BITS),
            ]
            next_lane, beats = first.distance[:bits], first.distance[bits:]
            is_in_this = beats.all() & (next_lane <= early.top)
            m.d.sync += [
                second.is_in_this.eq(is_in_this),
                second.is_near.eq(is_in_this | (beats == 0)),
            ]
        return m
