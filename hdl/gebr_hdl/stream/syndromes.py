"""Sum the blocks of a stripe along each slope, as they arrive."""

from typing import NamedTuple

from amaranth.hdl import Const, Module, Mux, Signal, Value

from gebr_ref import Code

from ..lookup import lookup
from .intake import BlockIntake
from .parts import any_bit, delayed, incremented
from .ram import READ_CLOCKS, Ram, Shape
from .rows import class_sums


class Syndromes(NamedTuple):
    """In ``stage``: for each slope, a row and its sum so far. ``local_fault`` is in stage 4."""

    stage: int
    valid: Value
    beat: Value
    rows: list[Value]
    sums: list[Value]
    local_fault: Value


def accumulate(
    m: Module,
    code: Code,
    shape: Shape,
    intake: BlockIntake,
    column: Value,
    is_first_block: Value,
    check_local: bool,
    latency: int = READ_CLOCKS,
) -> Syndromes:
    """A rotation is where a block starts in each RAM. ``column`` is the input port's own."""
    at, stage, local_fault = intake.at, 1 + latency, Const(0, 1)
    valid2 = delayed(m, intake.valid, 1, "sum_valid_2", reset=True)
    x = delayed(m, intake.data, 1, "data_2")
    if code.layout == "punctured" or (code.layout == "full" and check_local):
        local = class_sums(m, code, shape, at, valid2, x)
        is_local = delayed(m, at.row.between(code.data_rows, code.n, "is_local"), 2, "is_local")
        if code.layout == "punctured":
            x, stage = Mux(is_local, local.before, x), 3
        else:
            local_fault = any_bit(m, local.after, valid2 & is_local, "local_fault")
    x = delayed(m, x, stage - 2, "data_3")
    valid = delayed(m, valid2, stage - 2, "sum_valid_3", reset=True)
    is_first = delayed(m, is_first_block, stage - 1, "is_first_block")
    wait = stage - 1 - latency
    read_beat = delayed(m, intake.beat, wait, "read_beat")
    beat = delayed(m, read_beat, latency, "sum_beat")
    starts_row = at.beat.between(0, 1, "first")
    # The code is cyclic, so Blaum-Roth's zero row may be kept as row 0, where output wants it.
    offset = int(code.layout == "br")
    rows, sums = [], []
    for l in range(code.r):
        row = Signal(range(code.n), name=f"slope{l}_row", reset_less=True)
        start = lookup(column, [(l * j + offset) % code.n for j in range(code.columns)])
        if l or offset:
            with m.If(intake.step & starts_row):
                m.d.sync += row.eq(Mux(intake.between_blocks, start, incremented(row, code.n)))
        else:
            m.d.sync += row.eq(at.row.value)
        read_row = delayed(m, row, wait, f"slope{l}_read_row")
        ram = Ram(m, f"slope{l}", shape, code.n, revisit=shape.beats, latency=latency)
        total = Signal(shape.width, name=f"slope{l}_sum")
        m.d.comb += total.eq(Mux(is_first, 0, ram.read(read_beat, read_row)) ^ x)
        rows.append(delayed(m, read_row, latency, f"slope{l}_row"))
        ram.write(beat, rows[l], total, valid)
        sums.append(total)
    return Syndromes(stage, valid, beat, rows, sums, local_fault)
