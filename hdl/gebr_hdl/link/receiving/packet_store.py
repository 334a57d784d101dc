"""The RAM in which packets wait for their turn."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.modular import incremented
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import byte_stream
from .layouts import release_layout, slots


class PacketStore(wiring.Component):
    """A slot for each packet that waits. The slots' words alternate, so no address is a product.

    Ports:
        body: in. A beat of a packet's block.
        is_body: in. ``body`` holds one.
        slot: in, steady from the clock before a block. Where it goes.
        is_wanted: in, likewise. Otherwise it is not written.
        release: in. A packet to deliver. It is taken when its slot is free again.
        o: out. The packets, from ``latency`` clocks after their release is offered.
    """

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._symbol, self._slots = symbol, slots(link)
        self._words = self._slots * link.block_words
        self._ram = BankedRam(symbol.width, self._words * symbol.beats)
        self.latency = 2 + self._ram.latency + Fifo.latency
        super().__init__(
            {
                "body": In(data.StructLayout({"data": symbol.width, "last": 1})),
                "is_body": In(1),
                "slot": In(index_bits(self._slots)),
                "is_wanted": In(1),
                "release": In(stream.Signature(release_layout(link))),
                "o": Out(byte_stream(symbol.width)),
            }
        )

    def _address(self, m: Module, name: str, slot: Value, restarts: Value, steps: Value) -> Value:
        symbol = self._symbol
        word = Signal(index_bits(self._words), name=f"{name}_word", reset_less=True)
        beat = Signal(index_bits(symbol.beats), name=f"{name}_beat", reset_less=True)
        with m.If(restarts):
            m.d.sync += [word.eq(slot), beat.eq(0)]
        with m.Elif(steps):
            m.d.sync += beat.eq(incremented(beat, symbol.beats))
            with m.If(beat == symbol.beats - 1):
                m.d.sync += word.eq(word + self._slots)
        return symbol.address(word, beat)

    def elaborate(self, platform: Any) -> Module:
        m, ram, release = Module(), self._ram, self.release.payload
        m.submodules.ram = ram
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), slack=ram.latency + 1)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        is_writing = Signal()
        is_idle = Signal()
        reads = Signal()
        with m.If(self.is_body):
            m.d.sync += is_writing.eq(~self.body.last)
        written = self._address(m, "write", self.slot, ~is_writing & ~self.is_body, self.is_body)
        read = self._address(m, "read", release.slot, is_idle, reads)
        # The RAMs lie all over the chip, so what goes to them has a register of its own.
        m.d.comb += [
            ram.write_address.eq(delayed(m, written, 1, "write_address")),
            ram.write_data.eq(delayed(m, self.body.data, 1, "write_data")),
            ram.writes.eq(delayed(m, self.is_body & self.is_wanted, 1, "writes")),
            ram.read_address.eq(delayed(m, read, 1, "read_address")),
        ]

        size = self._symbol.width // 8
        bits = size.bit_length() - 1
        top, last_beat = release.last_byte[:bits], release.last_byte[bits:]
        beats_left = Signal(len(last_beat), reset_less=True)
        is_last = Signal(reset_less=True)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a packet to be released, and loads its length.
                m.d.comb += is_idle.eq(1)
                m.d.sync += [beats_left.eq(last_beat), is_last.eq(last_beat == 0)]
                with m.If(self.release.valid):
                    m.next = "READ"
            with m.State("READ"), m.If(fifo.has_room):
                # Reads a beat in each clock in which the FIFO has room.
                m.d.comb += [reads.eq(1), self.release.ready.eq(is_last)]
                m.d.sync += [beats_left.eq(beats_left - 1), is_last.eq(beats_left == 1)]
                with m.If(is_last):
                    m.next = "IDLE"
        keep = Cat(~is_last | at_least(top, byte) for byte in range(size))
        lag = ram.latency + 1
        m.d.comb += [
            fifo.pushes.eq(delayed(m, reads, lag, "reads", reset=True)),
            fifo.beat.last.eq(delayed(m, is_last, lag, "last")),
            fifo.beat.keep.eq(delayed(m, keep, lag, "keep")),
            fifo.beat.data.eq(ram.read_data),
        ]
        return m
