"""Queues of whole columns, each written and read in any order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from gebr_ref import Code

from ..lookup import lookup
from .parts import Counter, delayed, hold_output, picked
from .ram import READ_CLOCKS, Ram, Shape
from .rows import to_blaum_roth


class ColumnQueue:
    """The writer pulses ``claim``, then ``fill``; the reader ``take``, then ``release``."""

    def __init__(
        self,
        m: Module,
        name: str,
        shape: Shape,
        rows: int,
        slots: int,
        latency: int,
        enable: Any = 1,
    ) -> None:
        self._m, self._name, self._rows, self._slots = m, name, rows, slots
        self.ram = Ram(m, name, shape, slots * rows, enable, latency=latency)
        self.claim, self.fill, self.take, self.release = (
            Signal(name=f"{name}_{event}") for event in ("claim", "fill", "take", "release")
        )
        self.can_claim = self._tokens("empty", slots, self.release, self.claim)
        self.can_take = self._tokens("full", 0, self.fill, self.take)

    def _tokens(self, name: str, count: int, gain: Value, lose: Value) -> Value:
        tokens = Signal(self._slots, init=(1 << count) - 1, name=f"{self._name}_{name}")
        with self._m.If(gain ^ lose):
            self._m.d.sync += tokens.eq(Mux(gain, Cat(1, tokens), tokens[1:]))
        return tokens[0]

    def slot(self, moves_on: Value, name: str) -> Value:
        return Counter(self._m, self._slots, moves_on, f"{self._name}_{name}_slot").value

    def row(self, slot: Value, row: Value) -> Value:
        """Where a slot's row lies in the RAM. Two slots interleave, which takes no adder."""
        if self._slots == 2:
            return Cat(slot, row)
        base = lookup(slot, [index * self._rows for index in range(self._slots)])
        return (base + row)[: (self._slots * self._rows - 1).bit_length()]


class BlockOutput(ColumnQueue):
    """A queue that sends each column to ``o`` as a block.

    ``tag`` is read on ``label``, once a column, between its ``claim`` and its ``fill``. It goes out
    as the payload's ``tag_field``. With ``blanks``, a block whose tag is not zero is all zeros.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        slots: int,
        o: stream.Interface,
        tag_field: str,
        blanks: bool = False,
    ) -> None:
        # The RAM holds its word through a stall, so no spare register has to.
        advance, reading = Signal(), Signal()
        m.d.comb += advance.eq(o.ready | ~o.valid)
        is_br = code.layout == "br"
        super().__init__(m, "output", shape, code.n, slots, READ_CLOCKS if is_br else 1, advance)
        self.tag, self.label = Signal(len(o.payload[tag_field])), Signal()
        labelled = self.slot(self.label, "labelled")
        tags = [
            delayed(m, self.tag, 1, f"tag{s}", self.label & (labelled == s)) for s in range(slots)
        ]

        beat = Counter(m, shape.beats, advance & reading, "output_beat")
        rows = code.data_rows if code.layout == "punctured" else code.n
        row = Counter(m, rows, beat.wraps, "output_row")
        slot = self.slot(row.wraps, "sent")
        m.d.comb += self.take.eq(self.can_take & ~reading)
        m.d.sync += reading.eq(self.take | reading & ~row.wraps)

        def later(value: Value, clocks: int, name: str, reset: bool = False) -> Value:
            return delayed(m, value, clocks, f"output_{name}", advance, reset=reset)

        lead = address_clocks(slots, blanks)
        place = self.row(slot, row.value)
        if blanks:
            wanted = later(~picked(slot, tags).any(), 1, "wanted")
            data = self.ram.read_or_zero(
                later(beat.value, 1, "beat"), later(place, 1, "row"), wanted
            )
        else:
            data = self.ram.read(later(beat.value, lead, "beat"), later(place, lead, "row"))
        stage = lead + self.ram.latency
        valid = later(reading, stage, "valid", reset=True)
        last = later(beat.last & row.last, stage, "last")
        m.d.sync += self.release.eq(advance & valid & last)
        fields = {"data": data, "last": last, tag_field: picked(later(slot, stage, "slot"), tags)}
        if is_br:
            is_pivot = later(row.between(0, 1, "is_pivot"), stage, "is_pivot")
            late_beat = later(beat.value, stage, "late_beat")
            valid, fields = to_blaum_roth(m, shape, advance, late_beat, is_pivot, valid, **fields)
        hold_output(m, o, valid, **fields)


def address_clocks(slots: int, blanks: bool) -> int:
    """From a block output's counters to its RAM."""
    return 2 if blanks else int(slots != 2)
