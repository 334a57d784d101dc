"""Pack packets into the bodies of format 2's frames."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS

from ...common.counter import Counter
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat
from ...common.timer import Timer
from ..parts.words import (
    PACKET_HEADER,
    beat_of,
    block_stream,
    fields_of,
)
from .packet_buffer import buffered_layout


class Packer(wiring.Component):
    """Puts a header word before each packet, and cuts the run of words into bodies.

    Ports:
        packet: in. From the :class:`PacketBuffer`.
        i: in. That packet's words.
        is_due: in. The round's deadline has come, so a body with room waits no longer.
        o: out. The bodies, at once. A body with room ends in a beat without ``has_data``, when it
            has waited for ``hold`` clocks in all. ``pointer`` and ``closes`` come with ``ends``.
    """

    latency = 0

    def __init__(self, link: PacketLink, word: SymbolFormat, hold: int) -> None:
        self._link, self._word, self._hold = link, word, hold
        packets = buffered_layout(link)
        self.layout = data.StructLayout(
            {
                "data": word.width,
                "has_data": 1,
                "ends": 1,
                "closes": 1,
                "pointer": fields_of(link).marks["pointer"],
                "cfg_k": packets["cfg_k"].width,
                "cfg_r": packets["cfg_r"].width,
            }
        )
        super().__init__(
            {
                "packet": In(stream.Signature(packets)),
                "i": In(block_stream(word)),
                "is_due": In(1),
                "o": Out(stream.Signature(self.layout)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, word, i, o, packet = Module(), self._word, self.i, self.o, self.packet.payload
        moves, ends_early = o.valid & o.ready, Signal()
        m.submodules.hold = hold = Timer(self._hold)
        m.submodules.place = place = ResetInserter(ends_early)(
            Counter(self._link.packet_words * word.beats)
        )
        m.submodules.header_beat = header_beat = Counter(word.beats)
        is_open = Signal()
        with m.If(moves):
            m.d.sync += is_open.eq(~o.payload.ends)
        m.d.comb += [place.step.eq(moves), hold.restarts.eq(~is_open)]

        number = Signal(PACKET_NUMBER_BITS)
        header = Signal(PACKET_HEADER)
        m.d.comb += [header.length.eq(packet.length), header.number.eq(number)]
        pointer = Signal(len(o.payload.pointer), init=-1)
        present = Signal(packet.shape(), reset_less=True)
        m.d.comb += assigned(
            o.payload,
            present,
            data=i.payload.data,
            has_data=1,
            ends=place.last,
            closes=0,
            pointer=pointer,
        )
        with m.FSM():
            with m.State("HEADER"):
                # Waits for a packet and sends its header, or for a reason to end the body.
                has_packet = self.packet.valid & packet.is_packet
                m.d.comb += [
                    o.valid.eq(has_packet),
                    o.payload.data.eq(beat_of(header.as_value(), header_beat.value, word.width)),
                    o.payload.cfg_k.eq(packet.cfg_k),
                    o.payload.cfg_r.eq(packet.cfg_r),
                    header_beat.step.eq(moves),
                    hold.ticks.eq(~self.packet.valid),
                    self.packet.ready.eq(o.ready & header_beat.last),
                ]
                with m.If(pointer[-1]):
                    m.d.comb += o.payload.pointer.eq(place.value[(word.beats - 1).bit_length() :])
                m.d.sync += present.eq(packet)
                with m.If(header_beat.wraps):
                    m.next = "PACKET"
                with m.Elif(self.packet.valid & ~has_packet):
                    m.d.comb += self.packet.ready.eq(1)
                    m.next = "END"
                with m.Elif(~self.packet.valid & is_open & (hold.is_due | self.is_due)):
                    m.d.sync += present.closes.eq(0)
                    m.next = "END"
            with m.State("PACKET"):
                # Passes the packet's words, through as many bodies as it takes.
                m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
                with m.If(moves & i.payload.last & present.closes):
                    m.next = "END"
                with m.Elif(moves & i.payload.last):
                    m.next = "HEADER"
            with m.State("END"):
                # Waits to send a beat with no data. It ends any open body, and carries any flush.
                m.d.comb += [o.valid.eq(1), o.payload.has_data.eq(0), o.payload.ends.eq(1)]
                m.d.comb += [o.payload.closes.eq(present.closes), ends_early.eq(o.ready)]
                with m.If(o.ready):
                    m.next = "HEADER"
        with m.If(moves):
            m.d.sync += pointer.eq(Mux(o.payload.ends, -1, o.payload.pointer))
        with m.If(delayed(m, header_beat.wraps, 1, "has_sent_header", reset=True)):
            m.d.sync += number.eq(number + 1)
        return m
