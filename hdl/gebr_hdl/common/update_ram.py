"""Read, modify and write back, a word every clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .ram import Ram, RegisteredRam
from .ram_target import LUT_RAM_WORDS
from .registers import delayed
from .symbol_format import index_bits


class UpdateRam(wiring.Component):
    """A RAM whose words are read, changed and written back, one every clock.

    Ports:
        address: in, in clock 0. The word to read.
        writes: in, in clock 0. It is to be written back.
        clears: in, in clock 0, or in clock 1 if it ``clears_late``. The word reads as zero,
            and is lost unless it is written. In block RAM that holds only if the visit before or
            after it clears too, since the RAM's own reset takes two words at once.
        word: out, in clock 2, which is ``latency``.
        update: in, in clock 2. What is written back.

    ``revisit`` is the fewest clocks between two visits to a word. If that is too few for the write
    to land, the written word is forwarded.

    ``free_registers`` more follow the RAM, and each adds a clock to the last two ports. They
    bridge the way from a block RAM that is far from the rest. ``update_registers`` are those that
    the user has between ``word`` and ``update``. Nothing is forwarded past either.
    """

    latency = 2

    def __init__(
        self,
        width: int,
        words: int,
        revisit: int,
        *,
        clears_late: bool = False,
        free_registers: int = 0,
        update_registers: int = 0,
    ) -> None:
        self._free, self.latency = free_registers, self.latency + free_registers
        self._width, self._words, self._revisit = width, words, revisit
        self._clears_late, self._to_write = clears_late, self.latency + update_registers
        super().__init__(
            {
                "address": In(index_bits(words)),
                "writes": In(1),
                "clears": In(1),
                "word": Out(width),
                "update": In(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writes = delayed(m, self.writes, self._to_write, "writes", reset=True)
        if self._words == 1:
            stored = Mux(writes, self.update, self.word)
            m.d.comb += self.word.eq(delayed(m, Mux(self._late_clears(m), 0, stored), 1, "word"))
            return m

        is_small = self._words <= LUT_RAM_WORDS and not self._free
        forwards = self._revisit <= self.latency
        is_registered = self._free or not (is_small or forwards or self._clears_late)
        m.submodules.ram = ram = (RegisteredRam if is_registered else Ram)(self._width, self._words)
        late_address = delayed(m, self.address, 1, "address")
        m.d.comb += [
            ram.write_address.eq(delayed(m, late_address, self._to_write - 1, "write_address")),
            ram.write_data.eq(self.update),
            ram.write_enable.eq(writes),
            # LUT RAM is fast, so it is read a clock late and needs no second register.
            ram.read_address.eq(late_address if is_small else self.address),
        ]
        if self._free:
            stored = delayed(m, ram.read_data, self._free - 1, "stored")
            m.d.comb += self.word.eq(delayed(m, Mux(self._late_clears(m), 0, stored), 1, "word"))
        elif is_registered:
            m.d.comb += ram.clears.eq(self.clears & delayed(m, self.clears, 1, "clears"))
            m.d.comb += self.word.eq(ram.read_data)
        elif is_small:
            stored = self._forwarded(m, ram) if self._revisit == 1 else ram.read_data
            is_clear = delayed(m, self._late_clears(m), 1, "is_clear")
            m.d.comb += self.word.eq(Mux(is_clear, 0, stored))
        else:
            stored = self._forwarded(m, ram) if forwards else ram.read_data
            if self._revisit == 1:
                is_same_word = delayed(m, self.address == late_address, 1, "is_same_word")
                stored = Mux(writes & is_same_word, self.update, stored)
            m.d.comb += self.word.eq(delayed(m, Mux(self._late_clears(m), 0, stored), 1, "word"))
        return m

    def _late_clears(self, m: Module) -> Value:
        """``clears``, in the clock before ``word``."""
        return delayed(m, self.clears, self.latency - 1 - self._clears_late, "clears")

    def _forwarded(self, m: Module, ram: Ram | RegisteredRam) -> Value:
        """The word that was read; or if it was written in that same clock, what was written."""
        collided = Signal(reset_less=True)
        m.d.sync += collided.eq(ram.write_enable & (ram.write_address == ram.read_address))
        return Mux(collided, delayed(m, ram.write_data, 1, "written"), ram.read_data)
