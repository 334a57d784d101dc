"""Format 2 sends a packet's length before it, so each packet is stored whole first."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.fifo import Fifo
from ...common.packet_fifo import PacketFifo
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.word_padder import UnstalledPadder
from ..parts.words import block_stream


def buffered_layout(link: PacketLink) -> data.StructLayout:
    """A packet that is ready. Unless it ``is_packet``, it is only a flush."""
    code = {"cfg_k": link.k.bit_length(), "cfg_r": link.r.bit_length()}
    return data.StructLayout(
        {"length": link.max_packet.bit_length(), "is_packet": 1, "closes": 1} | code
    )


class PacketBuffer(wiring.Component):
    """Stores each packet until its end shows that it is good, and drops it if it is not.

    Ports:
        i: in. Packets, from the :class:`UnstalledPadder`. ``user`` at the end marks one as bad.
        packet: out. Each good packet's length, and each flush, ``latency`` clocks after its end.
        o: out. The words of the good packets.
        sends: out. High for a clock for each good packet.
        drops: out. The same for each other.
    """

    latency = 2 + PacketFifo.latency
    _fifo = PacketFifo

    def __init__(self, link: PacketLink, layout: data.StructLayout, word: SymbolFormat) -> None:
        self._link, self._word = link, word
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "packet": Out(stream.Signature(buffered_layout(link))),
                "o": Out(block_stream(word)),
                "sends": Out(1),
                "drops": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, word = Module(), self.i, self._word
        # One packet is sent while the next comes in.
        beats = 2 * -(-8 * self._link.max_packet // (word.width * word.beats)) * word.beats
        m.submodules.words = words = self._fifo(self.o.payload.shape(), beats)
        # The register for `ready`, the padder, and three registers here.
        slack = 1 + UnstalledPadder.latency + 3
        m.submodules.packets = packets = Fifo(buffered_layout(self._link), slack)
        wiring.connect(m, words.o, wiring.flipped(self.o))
        wiring.connect(m, packets.o, wiring.flipped(self.packet))
        m.d.sync += i.ready.eq(words.has_room & packets.has_room)
        is_taken = delayed(m, i.valid, 1, "is_taken", reset=True)
        beat = delayed(m, i.payload, 1, "beat")
        has_data, ends = is_taken & beat.has_data, is_taken & beat.ends

        # A packet may end in a beat with no data. So each beat waits here until the next shows
        # whether it was the last.
        held = Signal(word.width, reset_less=True)
        has_held = Signal()
        has_ended = delayed(m, ends, 1, "has_ended", reset=True)
        ending = delayed(m, beat, 1, "ending")
        is_bad = ending.is_bad | ending.user
        is_good = has_held & ~is_bad
        with m.If(has_data):
            m.d.sync += held.eq(beat.data)
        m.d.sync += has_held.eq(has_data | has_held & ~has_ended)
        m.d.comb += [
            words.beat.data.eq(held),
            words.beat.last.eq(has_ended),
            words.pushes.eq(Mux(has_ended, is_good, has_held & has_data)),
            words.commits.eq(has_ended & is_good),
            words.aborts.eq(has_ended & is_bad),
        ]

        # The place of the held beat in its packet.
        place = Signal(index_bits(beats // 2), reset_less=True)
        packet = Signal(packets.beat.shape(), name="next_packet", reset_less=True)
        code = Signal(data.StructLayout({"cfg_k": len(beat.cfg_k), "cfg_r": len(beat.cfg_r)}))
        is_first = ~has_held | has_ended
        with m.If(has_data):
            m.d.sync += place.eq(Mux(is_first, 0, place + 1))
        with m.If(is_first):
            m.d.sync += assigned(code, beat)
        last_byte = Cat(ending.last_byte, place[(word.beats - 1).bit_length() :])
        m.d.sync += assigned(
            packet, code, length=last_byte + 1, is_packet=is_good, closes=ending.closes
        )
        m.d.sync += packets.pushes.eq(has_ended & (is_good | ending.closes))
        m.d.comb += packets.beat.eq(packet)
        m.d.comb += self.sends.eq(words.commits)
        m.d.comb += self.drops.eq(has_ended & ~is_good & ~ending.is_marker)
        return m
