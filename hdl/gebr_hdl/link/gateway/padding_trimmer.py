"""Find where an IP packet ends. A MAC may leave padding of any bytes after it, and the FCS."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link.ethernet import ETHERNET_BYTES, HEADER_BYTES

from ...common.lookup import at_least
from ...common.registers import assigned, delayed, extended, payload_register
from .frame_fifo import marked_stream
from .headers import byte_swapped, header_beats, places_of

# The count begins at the beat with this byte. At 64 bits that leaves a clock to work it out, and
# still comes before the end of the shortest packet.
_COUNTS_FROM = 32


def trimmed_layout(width: int) -> data.StructLayout:
    """``position`` counts a frame's beats, and stops at the first after the header.

    The frame ``has_header`` or ``is_whole`` from the beat that completes its first 42 bytes, or
    its IP packet.
    """
    marks = {"position": header_beats(width).bit_length(), "has_header": 1, "is_whole": 1}
    return extended(marked_stream(width).members["payload"].shape, **marks)


class PaddingTrimmer(wiring.Component):
    """Clears ``keep`` past the length that an IP header gives.

    In an ARP frame those two bytes say 2,048, so it stays whole.

    Ports:
        i: in, always ready. Frames from the MAC.
        o: out, and never waits. The same beats, ``latency`` clocks later.
    """

    latency = 2

    def __init__(self, width: int) -> None:
        self._width = width
        trimmed = stream.Signature(trimmed_layout(width))
        super().__init__({"i": In(marked_stream(width)), "o": Out(trimmed)})

    def elaborate(self, platform: Any) -> Module:
        m, size, beats = Module(), self._width // 8, header_beats(self._width)
        m.d.comb += self.i.ready.eq(1)
        valid = delayed(m, self.i.valid, 1, "valid", reset=True)
        beat = delayed(m, self.i.payload, 1, "beat")
        position = Signal(range(beats + 1))

        length = Signal(16, reset_less=True)
        for at, place in enumerate(places_of("ip_length")):
            with m.If(position == place // size):
                m.d.sync += length.word_select(at, 8).eq(beat.data.word_select(place % size, 8))
        # The place of the packet's last byte, from the beat after that at which the count begins.
        start, byte_bits = _COUNTS_FROM // size, (size - 1).bit_length()
        offset = (ETHERNET_BYTES - 1 - size * (start + 1)) % (1 << len(length))
        end = delayed(m, (byte_swapped(length) + offset)[: len(length)], 1, "end")
        tail = delayed(m, Cat(at_least(end[:byte_bits], at) for at in range(size)), 1, "tail")

        beats_left = Signal(len(length) - byte_bits, reset_less=True)
        is_counting = Signal()
        is_final = Signal()
        is_past = Signal()
        had_header = Signal()
        was_whole = Signal()
        has_header = had_header | (position == beats - 1) & beat.keep[(HEADER_BYTES - 1) % size]
        is_whole = was_whole | is_final & ((tail & ~beat.keep) == 0)
        with m.If(valid & is_counting):
            m.d.sync += [beats_left.eq(beats_left - 1), is_final.eq(beats_left == 1)]
        with m.Elif(valid):
            m.d.sync += beats_left.eq(end[byte_bits:])
            with m.If(position == start):
                m.d.sync += [is_counting.eq(1), is_final.eq(end[byte_bits:] == 0)]
        with m.If(valid):
            m.d.sync += [had_header.eq(has_header), was_whole.eq(is_whole)]
            m.d.sync += is_past.eq(is_past | is_final)
            with m.If(position != beats):
                m.d.sync += position.eq(position + 1)
        with m.If(valid & beat.last):
            registers = (position, is_counting, is_final, is_past, had_header, was_whole)
            m.d.sync += [register.eq(0) for register in registers]

        keep = Mux(is_past, 0, Mux(is_final, beat.keep & tail, beat.keep))
        marks = {"position": position, "has_header": has_header, "is_whole": is_whole}
        m.d.sync += self.o.valid.eq(valid)
        m.d.sync += assigned(payload_register(m, self.o), beat, keep=keep, **marks)
        return m
