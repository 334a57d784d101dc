"""A FIFO in LUT RAM."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .lookup import at_least
from .modular import incremented
from .ram import LUT_RAM_WORDS, Ram


class Fifo(wiring.Component):
    """A small FIFO for the end of a pipeline that cannot stall.

    Ports:
        beat: in. A payload.
        pushes: in. Writes it, up to ``slack`` clocks after ``has_room`` was high.
        has_room: out, a register.
        o: out. The payloads, ``latency`` clocks later, from registers.
    """

    latency = 2

    def __init__(self, layout: Any, slack: int) -> None:
        self._slack = slack
        super().__init__(
            {
                "beat": In(layout),
                "pushes": In(1),
                "has_room": Out(1),
                "o": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.ram = ram = Ram(len(Value.cast(self.beat)), LUT_RAM_WORDS)
        level = Signal(range(LUT_RAM_WORDS))
        is_filled = Signal()
        pops = Signal()
        m.d.comb += [
            pops.eq(is_filled & (o.ready | ~o.valid)),
            ram.write_data.eq(self.beat),
            ram.write_enable.eq(self.pushes),
            ram.read_enable.eq(pops),
            o.payload.eq(ram.read_data),
        ]
        with m.If(self.pushes):
            m.d.sync += ram.write_address.eq(incremented(ram.write_address, LUT_RAM_WORDS))
        with m.If(pops):
            m.d.sync += ram.read_address.eq(incremented(ram.read_address, LUT_RAM_WORDS))
        with m.If(self.pushes & ~pops):
            m.d.sync += [level.eq(incremented(level, LUT_RAM_WORDS)), is_filled.eq(1)]
        with m.Elif(pops & ~self.pushes):
            m.d.sync += level.eq(incremented(level, LUT_RAM_WORDS, -1))
            m.d.sync += is_filled.eq(at_least(level, 2))
        # Two more beats may come before a change of level shows in `has_room` and is heeded.
        m.d.sync += self.has_room.eq(~at_least(level, LUT_RAM_WORDS - 2 - self._slack))
        m.d.sync += o.valid.eq(is_filled | o.valid & ~o.ready)
        return m
