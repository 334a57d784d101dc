"""Take the packets out of the bodies, several words a clock."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS
from gebr_ref.link.settings import words_for

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.packet_fifo import PacketFifo, WidePacketFifo, fifo_depth
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import beats_for, byte_stream
from ..receiving.packet_store import body_layout
from .header_decoder import HeaderDecoder
from .lanes import body_lanes
from .packet_finder import PacketFinder
from .word_ring import WordRing

# The most beats that the packet store still sends once `ready` is low.
_BEATS_ON_THE_WAY = 6
# Those that a header, and words of other packets, add to a packet in the ring.
_SPARE_ROWS = 4


class WideUnpacker(wiring.Component):
    """Stores the bodies as one run of words, and reads each packet from there once it is whole.

    Ports:
        i: in. Bodies, from the :class:`PacketStore`. Some may still come once ``ready`` is low.
        o: out. The packets, each from lane 0 on, with no gap inside one or between two that waited.
        lost: out. How many packets the numbers show to be missing, in this clock.
        drops: out. High for a clock for each packet that is empty or too long.
    """

    def __init__(self, link: PacketLink, word: SymbolFormat) -> None:
        self._link, self._word = link, word
        self._rows = 2 * beats_for(words_for(link.max_packet), word) + _SPARE_ROWS
        self._ring = WordRing(word.width, fifo_depth(self._rows))
        finding = HeaderDecoder.latency + PacketFinder.latency + 5
        self.latency = finding + PacketFifo.latency + 2 + self._ring.latency + Fifo.latency
        super().__init__(
            {
                "i": In(stream.Signature(body_layout(word, **body_lanes(word.width)))),
                "o": Out(byte_stream(word.width)),
                "lost": Out(PACKET_NUMBER_BITS),
                "drops": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i = Module(), self._link, self.i
        m.submodules.ring = ring = self._ring
        m.submodules.decoder = decoder = HeaderDecoder(link, self._word, len(ring.head))
        slack = _BEATS_ON_THE_WAY + decoder.latency
        m.submodules.finder = finder = PacketFinder(link, decoder.decoded.shape(), slack)
        # So many, that short packets behind a long one do not hold up the next long one.
        m.submodules.extents = extents = WidePacketFifo(finder.extent.shape(), self._rows)
        m.d.comb += [
            i.ready.eq(ring.has_room & finder.has_room),
            ring.data.eq(i.payload.data),
            ring.top.eq(i.payload.top),
            ring.pushes.eq(i.valid),
            decoder.body.eq(i.payload),
            decoder.address.eq(ring.head),
            finder.beat.eq(decoder.decoded),
            finder.arrives.eq(delayed(m, i.valid, decoder.latency, "is_decoded", reset=True)),
            finder.may_step.eq(delayed(m, extents.has_room, 1, "may_step", reset=True)),
            extents.beat.eq(finder.extent),
            extents.pushes.eq(finder.pushes),
            extents.commits.eq(finder.pushes),
            self.lost.eq(finder.lost),
            self.drops.eq(finder.drops),
        ]
        self._read(m, extents.o)
        return m

    def _read(self, m: Module, extents: Any) -> None:
        ring, o, extent, size = self._ring, self.o, extents.payload, self._word.width // 8
        stored = {"data": self._word.width, "last": 1, "last_byte": index_bits(size)}
        m.submodules.fifo = fifo = Fifo(data.StructLayout(stored), ring.latency)
        last_byte = Signal(index_bits(size), reset_less=True)
        more_beats = extent.last_byte >> len(last_byte)
        beats_left = Signal(max(len(extent.last_byte) - len(last_byte), 1), reset_less=True)
        is_reading = Signal()
        is_last = Signal(reset_less=True)
        reads = is_reading & fifo.has_room
        m.d.comb += extents.ready.eq(~is_reading | fifo.has_room & is_last)
        with m.If(extents.ready):
            m.d.sync += is_reading.eq(extents.valid & extent.is_packet)
            m.d.sync += [last_byte.eq(extent.last_byte), beats_left.eq(more_beats)]
            m.d.sync += is_last.eq(more_beats == 0)
            with m.If(extents.valid):
                m.d.sync += ring.tail.eq(extent.start)
        with m.Elif(reads):
            m.d.sync += ring.tail.eq(ring.tail + (1 << len(ring.top)))
            m.d.sync += [beats_left.eq(beats_left - 1), is_last.eq(beats_left == 1)]

        last = fifo.o.payload
        keep = Cat(~last.last | at_least(last.last_byte, byte) for byte in range(size))
        m.d.comb += [
            ring.read_top.eq(Mux(is_last, last_byte[BYTE_INDEX_BITS:], -1)),
            fifo.pushes.eq(delayed(m, reads, ring.latency, "reads", reset=True)),
            fifo.beat.data.eq(ring.read_data),
            fifo.beat.last.eq(delayed(m, is_last, ring.latency, "last")),
            fifo.beat.last_byte.eq(delayed(m, last_byte, ring.latency, "last_byte")),
            o.valid.eq(fifo.o.valid),
            fifo.o.ready.eq(o.ready),
            *assigned(o.payload, last, keep=keep),
        ]
