"""Two columns of RAM: one is written in any order while the other is sent."""

from typing import Any

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.counter import BeatCounter
from ...common.ram import Ram
from ...common.registers import delayed, payload_register
from ...common.symbol_format import SymbolFormat, index_bits

FLAG_BITS = 3


def write_layout(symbol: SymbolFormat, rows: int) -> data.StructLayout:
    place = {"row": index_bits(rows), "beat": index_bits(symbol.beats)}
    return data.StructLayout(
        {"data": symbol.width, "writes": 1, "last": 1, "user": FLAG_BITS} | place
    )


class BlockBuffer(wiring.Component):
    """Sends each column as a block, once all of it is written.

    Ports:
        i: words, stored at ``row`` and ``beat`` if ``writes``. ``last`` completes a column, and
            brings its flags in ``user``.
        o: blocks, the first beat ``latency`` clocks after ``last``. A flagged one is all zeros.
    """

    latency = 3

    def __init__(self, symbol: SymbolFormat, rows: int) -> None:
        self._symbol, self._rows = symbol, rows
        block = data.StructLayout({"data": symbol.width, "last": 1, "user": FLAG_BITS})
        writes = stream.Signature(write_layout(symbol, rows))
        super().__init__({"i": In(writes), "o": Out(stream.Signature(block))})

    def elaborate(self, platform: Any) -> Module:
        m, symbol, i, o, word = Module(), self._symbol, self.i, self.o, self.i.payload
        m.submodules.ram = ram = Ram(symbol.width, symbol.words(2 * self._rows))
        m.submodules.at = at = BeatCounter(symbol, self._rows)
        filling = Signal()
        sending = Signal()
        flags = Signal(data.ArrayLayout(FLAG_BITS, 2), reset_less=True)
        advance = Signal()
        has_block = Signal()
        fills, empties = i.valid & i.ready & word.last, at.step & at.last
        with m.FSM() as fsm:
            with m.State("EMPTY"):
                # Waits for a column to be written.
                with m.If(fills):
                    m.next = "HALF"
            with m.State("HALF"):
                # One half is sent while the other is written.
                with m.If(fills & ~empties):
                    m.next = "FULL"
                with m.Elif(empties & ~fills):
                    m.next = "EMPTY"
            with m.State("FULL"):
                # Both halves hold a column, so the input waits for one to leave.
                with m.If(empties):
                    m.next = "HALF"
        m.d.sync += [filling.eq(filling ^ fills), sending.eq(sending ^ empties)]
        for half in range(2):
            with m.If(fills & (filling == half)):
                m.d.sync += flags[half].eq(word.user)
        m.d.comb += [
            i.ready.eq(~fsm.ongoing("FULL")),
            ram.write_address.eq(symbol.address(Cat(filling, word.row), word.beat)),
            ram.write_data.eq(word.data),
            ram.write_enable.eq(i.valid & i.ready & word.writes),
            has_block.eq(~fsm.ongoing("EMPTY")),
            advance.eq(o.ready | ~o.valid),
            at.step.eq(advance & has_block),
            ram.read_address.eq(symbol.address(Cat(sending, at.row), at.beat)),
            ram.read_enable.eq(advance),
        ]

        output = Module()
        m.submodules.output_stage = EnableInserter(advance)(output)
        is_read = delayed(output, has_block, 1, "is_read", reset=True)
        last = delayed(output, at.last, 1, "last")
        user = delayed(output, Mux(sending, flags[1], flags[0]), 1, "user")
        outgoing = payload_register(output, o)
        output.d.sync += o.valid.eq(is_read)
        with output.If(is_read):
            output.d.sync += outgoing.eq(Cat(Mux(user.any(), 0, ram.read_data), last, user))
        return m
