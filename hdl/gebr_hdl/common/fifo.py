"""A small FIFO, by default in LUT RAM."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .lookup import at_least
from .modular import incremented
from .ram import Ram
from .ram_target import LUT_RAM_WORDS
from .registers import delayed, wide_enable

# A wider payload spreads over so much of a chip that its enable needs a LUT of its own.
_WIDE_BITS = 128


class Fifo(wiring.Component):
    """A FIFO for the end of a pipeline that cannot stall. ``words`` is a power of two.

    One that ``reads_ahead`` loads its output even when it is empty. That takes an input off the
    widest enable, but an idle output then shows any word of the RAM. The ``options`` are those of
    its :class:`Ram`.

    Ports:
        beat: in. A payload.
        pushes: in. Writes it, up to ``slack`` clocks after ``has_room`` was high.
        has_room: out, a register.
        o: out. The payloads, ``latency`` clocks later, from registers.
    """

    latency = 2

    def __init__(
        self,
        layout: Any,
        slack: int,
        words: int = LUT_RAM_WORDS,
        *,
        reads_ahead: bool = False,
        **options: Any,
    ) -> None:
        self._slack, self._words, self._options = slack, words, options
        self._reads_ahead = reads_ahead
        super().__init__(
            {
                "beat": In(layout),
                "pushes": In(1),
                "has_room": Out(1),
                "o": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o, words = Module(), self.o, self._words
        m.submodules.ram = ram = Ram(len(Value.cast(self.beat)), words, **self._options)
        level = Signal(range(words))
        is_filled = Signal()
        pops = Signal()
        reads = o.ready | ~o.valid
        if not self._reads_ahead:
            is_wide = len(ram.read_data) > _WIDE_BITS
            reads = wide_enable(m, platform, o, is_filled) if is_wide else pops
        m.d.comb += [
            pops.eq(is_filled & (o.ready | ~o.valid)),
            ram.write_data.eq(self.beat),
            ram.write_enable.eq(self.pushes),
            ram.read_enable.eq(reads),
            o.payload.eq(ram.read_data),
        ]
        with m.If(self.pushes):
            m.d.sync += ram.write_address.eq(incremented(ram.write_address, words))
        with m.If(pops):
            m.d.sync += ram.read_address.eq(incremented(ram.read_address, words))
        # The output's `ready` comes late, so the level counts a word for a clock after it is read.
        popped = delayed(m, pops, 1, "popped", reset=True)
        with m.If(self.pushes & ~popped):
            m.d.sync += level.eq(incremented(level, words))
        with m.Elif(popped & ~self.pushes):
            m.d.sync += level.eq(incremented(level, words, -1))

        def holds(count: int) -> Value:
            return Mux(popped, at_least(level, count + 1), at_least(level, count))

        m.d.sync += is_filled.eq(self.pushes | holds(2) | is_filled & ~pops)
        # Two more beats may come before a change of level shows in `has_room` and is heeded.
        m.d.sync += self.has_room.eq(~holds(words - 2 - self._slack))
        m.d.sync += o.valid.eq(is_filled | o.valid & ~o.ready)
        return m
