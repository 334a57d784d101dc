"""A ring of words, written and read a beat at a time from any word on."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.lookup import at_least
from ...common.packet_fifo import MARGIN
from ...common.ram import RegisteredRam
from ...common.registers import delayed
from ...common.symbol_format import index_bits
from ..parts.words import WORD_BITS
from .lanes import lane_bits, lanes_up_to, rotated, rotation_clocks, words_of


class WordRing(wiring.Component):
    """Each lane has a RAM with its own address, so a beat may straddle two of the ``rows``.

    Ports:
        data: in. A beat, with words up to lane ``top``.
        pushes: in. Writes them, up to twelve clocks after ``has_room`` was high. They may be read
            from three clocks later.
        head: out. Where the next word goes.
        has_room: out, a register.
        tail: in. The first word to read. Those before it may be overwritten.
        read_top: in, with that. The lanes above this one read as zero.
        read_data: out, ``latency`` clocks later.
    """

    def __init__(self, width: int, rows: int) -> None:
        self._rows, bits = rows, lane_bits(width)
        # A register for the addresses, the RAM, and a register beside it.
        self._to_rotation = 1 + RegisteredRam.latency
        self.latency = self._to_rotation + rotation_clocks(width)
        super().__init__(
            {
                "data": In(width),
                "top": In(bits),
                "pushes": In(1),
                "head": Out(index_bits(rows) + bits),
                "has_room": Out(1),
                "tail": In(index_bits(rows) + bits),
                "read_top": In(bits),
                "read_data": Out(width),
            }
        )

    def _row(self, start: Value, lane: int) -> Value:
        """Where a beat from word ``start`` on has its word of ``lane``."""
        bits = len(self.top)
        return (start[bits:] + at_least(start[:bits], lane + 1))[: len(start) - bits]

    def elaborate(self, platform: Any) -> Module:
        m, head, tail, bits = Module(), self.head, self.tail, len(self.top)
        with m.If(self.pushes):
            m.d.sync += head.eq(head + Cat(self.top, 0) + 1)
        level = (head[bits:] - tail[bits:])[index_bits(MARGIN) : len(head) - bits]
        m.d.sync += self.has_room.eq(~delayed(m, level, 1, "level", reset=True).all())

        # The lanes above `top` are written too. They lie past the head, so that does no harm.
        lag, words = rotation_clocks(len(self.data)), []
        writes = delayed(m, self.pushes, lag, "writes")
        for lane, word in enumerate(words_of(rotated(m, self.data, head[:bits], "written"))):
            m.submodules[f"lane{lane}"] = ram = RegisteredRam(WORD_BITS, self._rows)
            m.d.comb += [
                ram.write_address.eq(delayed(m, self._row(head, lane), lag, f"write_row{lane}")),
                ram.write_data.eq(word),
                ram.write_enable.eq(writes),
                ram.read_address.eq(delayed(m, self._row(tail, lane), 1, f"read_row{lane}")),
            ]
            words.append(ram.read_data)
        amount = Signal(bits)
        m.d.comb += amount.eq(-tail[:bits])
        amount, lanes = (
            delayed(m, value, self._to_rotation, name)
            for name, value in (("amount", amount), ("lanes", lanes_up_to(self.read_top)))
        )
        m.d.comb += self.read_data.eq(rotated(m, Cat(words), amount, "read", lanes))
        return m
