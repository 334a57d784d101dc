"""Read, modify and write back, a word every clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .ram import LUT_RAM_WORDS, ClearingRam, Ram
from .registers import delayed
from .symbol_format import index_bits


class UpdateRam(wiring.Component):
    """A RAM whose words are read, changed and written back, one every clock.

    Ports:
        address: in, in clock 0. The word to read.
        writes: in, in clock 0. It is to be written back.
        clears: in, in clock 0, or in clock 1 if it ``clears_late``. The word reads as zero,
            and is lost unless it is written.
        word: out, in clock 2, which is ``latency``.
        update: in, in clock 2. What is written back.
        cancels: in, in clock 2. It is not written after all.

    ``revisit`` is the fewest clocks between two visits to a word. If that is too few for the write
    to land, the written word is forwarded.
    """

    latency = 2

    def __init__(self, width: int, words: int, revisit: int, *, clears_late: bool = False) -> None:
        self._width, self._words, self._revisit = width, words, revisit
        self._clears_late = clears_late
        super().__init__(
            {
                "address": In(index_bits(words)),
                "writes": In(1),
                "clears": In(1),
                "word": Out(width),
                "update": In(width),
                "cancels": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        writes = delayed(m, self.writes, self.latency, "writes", reset=True) & ~self.cancels
        if self._words == 1:
            stored = Mux(writes, self.update, self.word)
            m.d.comb += self.word.eq(delayed(m, Mux(self._late_clears(m), 0, stored), 1, "word"))
            return m

        is_small = self._words <= LUT_RAM_WORDS
        forwards = self._revisit <= self.latency
        is_plain = not (is_small or forwards or self._clears_late)
        m.submodules.ram = ram = (ClearingRam if is_plain else Ram)(self._width, self._words)
        late_address = delayed(m, self.address, 1, "address")
        m.d.comb += [
            ram.write_address.eq(delayed(m, late_address, 1, "write_address")),
            ram.write_data.eq(self.update),
            ram.write_enable.eq(writes),
            # LUT RAM is fast, so it is read a clock late and needs no second register.
            ram.read_address.eq(late_address if is_small else self.address),
        ]
        if isinstance(ram, ClearingRam):
            m.d.comb += [ram.read_clear.eq(self.clears), self.word.eq(ram.read_data)]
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
        """``clears``, in clock 1."""
        return self.clears if self._clears_late else delayed(m, self.clears, 1, "clears")

    def _forwarded(self, m: Module, ram: Ram) -> Value:
        """The word that was read; or if it was written in that same clock, what was written."""
        collided = Signal(reset_less=True)
        m.d.sync += collided.eq(ram.write_enable & (ram.write_address == ram.read_address))
        return Mux(collided, delayed(m, ram.write_data, 1, "written"), ram.read_data)


class WideUpdateRam(wiring.Component):
    """An :class:`UpdateRam` with a further register, for block RAMs that lie far apart.

    A block RAM's output takes two thirds of a clock, so the register after it must lie beside it.
    One that has no reset, and feeds only another register, is free to.

    Ports:
        address, writes, clears: in, in clock 0. Visits to a word must be four clocks apart.
        word: out, in clock 3, which is ``latency``.
        update: in, in clock 3. What is written back.
    """

    latency = 3

    def __init__(self, width: int, words: int) -> None:
        self._words = words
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
        m.submodules.ram = ram = Ram(len(self.word), self._words)
        stored, clears = (
            delayed(m, ram.read_data, 1, "stored"),
            delayed(m, self.clears, 2, "clears"),
        )
        m.d.comb += [
            ram.read_address.eq(self.address),
            ram.write_address.eq(delayed(m, self.address, self.latency, "write_address")),
            ram.write_enable.eq(delayed(m, self.writes, self.latency, "writes", reset=True)),
            ram.write_data.eq(self.update),
            self.word.eq(delayed(m, Mux(clears, 0, stored), 1, "word")),
        ]
        return m
