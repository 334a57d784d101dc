"""Memories that every FPGA family's tools infer. None relies on what it holds at power-up."""

from typing import Any

from amaranth.hdl import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .registers import delayed
from .shape import index_bits

# A memory's attribute: it needs no initial contents, which Amaranth gives every memory.
NO_CONTENTS = "gebr_no_contents"
# Up to here LUT RAM is cheaper than block RAM.
LUT_RAM_WORDS = 16
# From here on a depth is rounded up to a power of two. Synthesis would otherwise save RAMs by
# stacking them behind a multiplexer, which grows with the depth and follows their slow output.
_DEEP_RAM = 1024


def ram_depth(words: int) -> int:
    return words if words < _DEEP_RAM else 1 << (words - 1).bit_length()


def memory(
    width: int, words: int, *, may_collide: bool = False, lut_words: int = LUT_RAM_WORDS
) -> Memory:
    """Unless it ``may_collide``, a word must not be used if it is read while it is written."""
    attrs: dict[str, Any] = {NO_CONTENTS: 1}
    if words > lut_words:
        attrs["ram_style"] = "block"
    if not may_collide:
        attrs["no_rw_check"] = 1
    return Memory(shape=width, depth=ram_depth(words), init=[], attrs=attrs)


class UpdateRam(wiring.Component):
    """A RAM whose words are read, changed and written back, one every clock.

    Ports:
        address, writes: in, in clock 0. The word to read, and whether to write it back.
        clears: in, in clock 0, or in clock 1 if it ``clears_late``. The word reads as zero,
            and is lost unless it is written.
        word: out, in clock 2, which is ``latency``.
        update: in, in clock 2. What is written back.
        cancels: in, in clock 2. It is not written after all.

    ``revisit`` is the fewest clocks between two visits to a word. If that is too few for the write
    to land, it is forwarded.
    """

    latency = 2

    def __init__(self, width: int, words: int, revisit: int, *, clears_late: bool = False) -> None:
        self._width, self._words, self._revisit = width, words, revisit
        self._clears_late = clears_late
        control = {"address": In(index_bits(words)), "writes": In(1), "clears": In(1)}
        super().__init__(control | {"word": Out(width), "update": In(width), "cancels": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_small, forwards = self._words <= LUT_RAM_WORDS, self._revisit <= self.latency
        writes = delayed(m, self.writes, self.latency, "writes", reset=True) & ~self.cancels
        late_clears = delayed(m, self.clears, int(not self._clears_late), "clears")
        if self._words == 1:
            stored = Mux(writes, self.update, self.word)
            m.d.comb += self.word.eq(delayed(m, Mux(late_clears, 0, stored), 1, "word"))
            return m

        late_address = delayed(m, self.address, 1, "address")
        write_address = delayed(m, late_address, 1, "write_address")
        m.submodules.ram = ram = memory(self._width, self._words, may_collide=is_small or forwards)
        write = ram.write_port()
        m.d.comb += [write.addr.eq(write_address), write.data.eq(self.update), write.en.eq(writes)]
        if forwards and not is_small:
            # With its address in a register, a read sees the write of the same clock.
            read = ram.read_port(domain="comb")
            m.d.comb += read.addr.eq(delayed(m, late_address, 1, "read_address"))
            m.d.comb += self.word.eq(Mux(delayed(m, late_clears, 1, "is_clear"), 0, read.data))
        elif is_small or self._clears_late:
            read = ram.read_port(domain="comb")
            m.d.comb += read.addr.eq(late_address)
            is_stale = writes & (late_address == write_address)
            stored = Mux(is_stale, self.update, read.data) if self._revisit == 1 else read.data
            m.d.comb += self.word.eq(delayed(m, Mux(late_clears, 0, stored), 1, "word"))
        else:
            # The first register, with its clear, is the block RAM's own. That is slow, so a second
            # follows. With no reset input, the placer is free to put it beside the RAM.
            read = ram.read_port(domain="comb")
            m.d.comb += read.addr.eq(self.address)
            m.d.comb += self.word.eq(delayed(m, Mux(self.clears, 0, read.data), 2, "word"))
        return m
