"""Queues of whole columns, each written and read in any order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from gebr_ref import Code

from ..lookup import lookup
from .parts import Counter, delayed, drive_output, picked
from .ram import Ram, Shape
from .rows import to_blaum_roth

SLOTS = 3


class ColumnQueue:
    """The writer pulses ``claim``, then ``fill``; the reader ``take``, then ``release``."""

    def __init__(self, m: Module, name: str, shape: Shape, rows: int, enable: Any = 1) -> None:
        self._m, self._name, self._rows = m, name, rows
        self.ram = Ram(m, name, shape, SLOTS * rows, enable)
        self.claim, self.fill, self.take, self.release = (
            Signal(name=f"{name}_{event}") for event in ("claim", "fill", "take", "release")
        )
        self.can_claim = self._tokens("empty", SLOTS, self.release, self.claim)
        self.can_take = self._tokens("full", 0, self.fill, self.take)

    def _tokens(self, name: str, count: int, gain: Value, lose: Value) -> Value:
        tokens = Signal(SLOTS, init=(1 << count) - 1, name=f"{self._name}_{name}")
        with self._m.If(gain ^ lose):
            self._m.d.sync += tokens.eq(Mux(gain, Cat(1, tokens), tokens[1:]))
        return tokens[0]

    def slot(self, moves_on: Value, name: str) -> Value:
        return Counter(self._m, SLOTS, moves_on, f"{self._name}_{name}_slot").value

    def row(self, slot: Value, row: Value) -> Value:
        """Where a slot's row lies in the RAM."""
        base = lookup(slot, [index * self._rows for index in range(SLOTS)])
        return (base + row)[: (SLOTS * self._rows - 1).bit_length()]


class BlockOutput(ColumnQueue):
    """A queue that sends each column to ``o`` as a block. ``tag`` is read on ``fill``.

    The tag goes out as the payload's ``tag_field``. With ``blanks``, a block whose tag is not zero
    goes out as zeros.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        o: stream.Interface,
        tag_field: str,
        blanks: bool = False,
    ) -> None:
        advance, reading = Signal(init=1), Signal()
        super().__init__(m, "output", shape, code.n, advance)
        self.tag = Signal(len(o.payload[tag_field]))
        filled = self.slot(self.fill, "filled")
        tags = [delayed(m, self.tag, 1, f"tag{s}", self.fill & (filled == s)) for s in range(SLOTS)]

        step = advance & reading
        beat = Counter(m, shape.beats, step, "output_beat")
        rows = code.data_rows if code.layout == "punctured" else code.n
        row = Counter(m, rows, beat.wraps, "output_row")
        slot = self.slot(row.wraps, "sent")
        m.d.comb += self.take.eq(self.can_take & ~reading)
        m.d.sync += reading.eq(self.take | reading & ~row.wraps)

        def later(value: Value, clocks: int, name: str) -> Value:
            return delayed(m, value, clocks, f"output_{name}", advance)

        tag = later(picked(slot, tags), 1, "tag")
        last = later(beat.last & row.last, 2, "last")
        address = later(beat.value, 1, "beat"), later(self.row(slot, row.value), 1, "row")
        fields = {
            "data": self.ram.read_or_zero(*address, ~(tag.any() & blanks)),
            "last": later(last, 2, "last_2"),
            tag_field: later(tag, 3, "tag_1"),
        }
        is_read = delayed(m, reading, 2, "output_is_read", advance, reset=True)
        m.d.sync += self.release.eq(advance & is_read & last)
        valid = delayed(m, is_read, 2, "output_valid", advance, reset=True)
        if code.layout == "br":
            is_pivot = later(row.between(0, 1, "is_pivot"), 4, "is_pivot")
            late_beat = later(address[0], 3, "beat_1")
            valid, fields = to_blaum_roth(m, shape, advance, late_beat, is_pivot, valid, **fields)
        drive_output(m, o, advance, valid, **fields)
