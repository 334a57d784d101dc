"""The RAM in which a wide decoder's rebuilt blocks wait for their check."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.counter import BeatCounter
from ...common.fifo import Fifo
from ...common.ram_target import LUT_RAM_WORDS
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import block_stream, column_bits, stream_of


class RebuiltBuffer(wiring.Component):
    """Takes each array's rows in any order, and gives each block in order.

    A column's last division makes its rows out of order. Keeping them here spares the solver a pass
    to send them, and any wait for the checker. It must be empty when the next solve begins.

    Ports:
        step: in. If it ``writes``, a beat of a ``row`` of a ``column``, which lies in ``slot``.
            Each block comes an array at a time, and the next at least two clocks later.
        arrays: in, steady while a block comes. How many it has.
        data: in, ``data_delay`` clocks after its step.
        next_column: out. The column of each block that is whole.
        o: out. That block, once ``next_column`` is taken. It cannot be stalled.
        is_empty: out. No block waits, from two clocks after its last step until it has been read.
    """

    def __init__(self, link: PacketLink, symbol: SymbolFormat, data_delay: int) -> None:
        self._link, self._symbol, self._data_delay = link, symbol, data_delay
        place = {"slot": index_bits(link.r), "row": index_bits(link.p)}
        place |= {"beat": index_bits(symbol.beats), "column": index_bits(link.k)}
        super().__init__(
            {
                "step": In(data.StructLayout(place | {"writes": 1})),
                "arrays": In(range(link.arrays + 1)),
                "data": In(symbol.width),
                "next_column": Out(stream_of(column=column_bits(link))),
                "o": Out(block_stream(symbol)),
                "is_empty": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, symbol, step = Module(), self._link, self._symbol, self.step
        rows, slot_bits = link.p - 1, (link.r - 1).bit_length()
        beats = symbol.words(link.arrays * rows)
        m.submodules.ram = ram = BankedRam(symbol.width, beats << slot_bits)
        block = data.StructLayout(
            {"slot": len(step.slot), "column": len(step.column), "end": index_bits(beats + 1)}
        )
        words = max(1 << index_bits(link.r + 3), LUT_RAM_WORDS)
        m.submodules.blocks = blocks = Fifo(block, 0, words, lut_words=words)

        m.submodules.written = written = BeatCounter(symbol, rows)
        first_row = Signal(range(link.arrays * rows + 1))
        array = Signal.like(self.arrays, init=1)
        ends_array = step.writes & written.last
        is_whole = delayed(m, ends_array & (array == self.arrays), 1, "is_whole", reset=True)
        m.d.comb += written.step.eq(step.writes)
        with m.If(is_whole):
            m.d.sync += [first_row.eq(0), array.eq(1)]
        with m.Elif(ends_array):
            m.d.sync += [first_row.eq(first_row + rows), array.eq(array + 1)]
        address = Cat(step.slot[:slot_bits], symbol.address(first_row + step.row, step.beat))
        whole = Signal(block)
        m.d.comb += assigned(whole, delayed(m, step, 1, "last_step"), end=first_row * symbol.beats)
        m.d.comb += [
            ram.write_address.eq(delayed(m, address, self._data_delay, "address")),
            ram.writes.eq(delayed(m, step.writes, self._data_delay, "writes")),
            ram.write_data.eq(self.data),
            blocks.beat.eq(delayed(m, whole, self._data_delay - 1, "whole")),
            blocks.pushes.eq(delayed(m, is_whole, self._data_delay - 1, "pushes", reset=True)),
        ]
        waiting = Signal(range(link.r + 1))
        m.d.sync += waiting.eq(waiting + is_whole - blocks.o.ready)
        m.d.comb += self.is_empty.eq(waiting == 0)
        self._send(m, ram, blocks.o, slot_bits)
        return m

    def _send(self, m: Module, ram: BankedRam, block: Any, slot_bits: int) -> None:
        beat = Signal.like(block.payload.end, reset_less=True)
        beats_left = Signal.like(beat, reset_less=True)
        is_last = Signal(reset_less=True)
        reads = Signal()
        m.d.sync += [beat.eq(Mux(reads, beat + 1, 0)), is_last.eq(reads & (beats_left == 2))]
        m.d.sync += beats_left.eq(Mux(reads, beats_left - 1, block.payload.end))
        with m.FSM():
            with m.State("ANNOUNCE"):
                # Waits for a whole block, and then until it has a place to go.
                m.d.comb += self.next_column.valid.eq(block.valid)
                with m.If(block.valid & self.next_column.ready):
                    m.next = "SEND"
            with m.State("SEND"):
                # Reads a beat every clock.
                m.d.comb += [reads.eq(1), block.ready.eq(is_last)]
                with m.If(is_last):
                    m.next = "ANNOUNCE"
        address = Cat(block.payload.slot[:slot_bits], beat)
        # The next block joins two decoders' outputs, which would pull the RAM's register from it.
        lag = 1 + ram.latency + 1
        m.d.comb += [
            self.next_column.payload.column.eq(block.payload.column),
            ram.read_address.eq(delayed(m, address, 1, "read_address")),
            self.o.valid.eq(delayed(m, reads, lag, "reads", reset=True)),
            self.o.payload.last.eq(delayed(m, is_last, lag, "last")),
            self.o.payload.data.eq(delayed(m, ram.read_data, 1, "beat")),
        ]
