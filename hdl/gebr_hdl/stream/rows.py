"""The rows that a layout adds or leaves out: local parity, and Blaum-Roth's zero row."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gebr_ref import Code

from .parts import Counter, delayed
from .ram import READ_CLOCKS, Ram, Shape


class Position:
    """Where a beat lies in its column."""

    def __init__(
        self, m: Module, shape: Shape, rows: int, tau: int, step: Value, restart: Any = 0
    ) -> None:
        self.beat = Counter(m, shape.beats, step, "beat", restart)
        row_step = step & (self.beat.last | restart)
        self.row = Counter(m, rows, row_step, "row", restart)
        self.row_class = Counter(m, tau, row_step, "row_class", restart)
        self.opens_class = self.row.between(0, tau, "opens_class")
        self.last = self.beat.last & self.row.last


class ClassSums(NamedTuple):
    before: Value
    after: Value


def class_sums(
    m: Module,
    code: Code,
    shape: Shape,
    at: Position,
    valid: Value,
    data: Value,
    enable: Any = 1,
    stage: int = READ_CLOCKS,
) -> ClassSums:
    """The running sum of each row class, without and with this beat.

    ``at`` is in stage 0. ``valid``, ``data`` and the result are in ``stage``.
    """
    ram = Ram(m, "class_sums", shape, code.tau, enable, revisit=code.tau * shape.beats)
    beat = delayed(m, at.beat.value, stage - READ_CLOCKS, "class_read_beat", enable)
    row_class = delayed(m, at.row_class.value, stage - READ_CLOCKS, "class_read_index", enable)
    before = ram.read(beat, row_class)
    after = Signal(shape.width, name="class_sum")
    opens = delayed(m, at.opens_class, stage, "opens_class", enable)
    m.d.comb += after.eq(Mux(opens, 0, before) ^ data)
    beat = delayed(m, beat, READ_CLOCKS, "class_beat", enable)
    ram.write(beat, delayed(m, row_class, READ_CLOCKS, "class_index", enable), after, valid)
    return ClassSums(before, after)


def to_blaum_roth(
    m: Module,
    shape: Shape,
    enable: Value,
    beat: Value,
    is_pivot: Value,
    valid: Value,
    **fields: Any,
) -> tuple[Value, dict[str, Any]]:
    """Add a column's first row, the pivot, to the others, and drop it. Takes two more clocks."""
    ram = Ram(m, "pivot", shape, 1, enable, revisit=shape.beats)
    pivot = ram.read(beat, Cat())
    fields = {
        name: delayed(m, value, READ_CLOCKS, f"br_{name}", enable) for name, value in fields.items()
    }
    valid = delayed(m, valid, READ_CLOCKS, "br_valid", enable, reset=True)
    is_pivot = delayed(m, is_pivot, READ_CLOCKS, "is_pivot", enable)
    beat = delayed(m, beat, READ_CLOCKS, "pivot_beat", enable)
    ram.write(beat, Cat(), fields["data"], valid & is_pivot)
    return valid & ~is_pivot, fields | {"data": fields["data"] ^ pivot}
