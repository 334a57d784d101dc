from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import StreamCore, block_fields, shape_of
from .byte_intake import DATA_STAGE, ByteIntake, byte_fields
from .parts import Counter, drive_output, incremented
from .ram import Ram
from .rows import Position, class_sums, to_blaum_roth


class StreamEncoder(StreamCore):
    """Plain bytes in on ``i``; k + r blocks out on ``o``, one beat every clock.

    Layouts without local parity pause for the rows that they leave out.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("encoder", code, arch="stream", data_width=data_width)
        width, beats = shape_of(core)
        timing = Timing(
            latency=4 if code.layout == "br" else 2,
            clocks_per_stripe=code.columns * code.n * beats,
            input_beats=code.k * code.data_rows * beats,
            output_beats=code.columns * code.stored_rows * beats,
        )
        super().__init__(core, timing, i=byte_fields(width), o=block_fields(core, "dest"))

    def elaborate(self, platform: Any) -> Module:
        m, code, shape = Module(), self._code, self._shape
        intake = ByteIntake(m, self.i)
        at = Position(m, shape, code.n, code.tau, intake.moves)
        column = Counter(m, code.columns, intake.moves & at.last, "column")
        is_data = column.between(0, code.k, "is_data")
        # Blaum-Roth's zero row goes first, so that it can be added to the rows that follow.
        first = int(code.layout == "br")
        is_data_row = at.row.between(first, first + code.data_rows, "is_data")
        valid, x = intake.take(is_data, is_data_row)
        is_data_row = intake.later(is_data_row, "is_data_row")
        if code.layout != "br":
            sums = class_sums(m, code, shape, at, valid, x, intake.moves, DATA_STAGE)
            x = Mux(is_data_row, x, sums.before)
        beat = intake.later(at.beat.value, "beat")

        last_row = first + code.stored_rows - 1
        ends = at.beat.last & at.row.between(last_row, last_row + 1, "ends")
        fields = {
            "data": self._divide(m, intake, at, column, x, beat, valid, is_data),
            "last": intake.later(ends, "last"),
            "dest": intake.later(column.value, "dest"),
        }
        if code.layout == "br":
            valid, fields = to_blaum_roth(
                m, shape, intake.advance, beat, ~is_data_row, valid, **fields
            )
        elif code.layout == "punctured":
            valid &= is_data_row
        drive_output(m, self.o, intake.advance, valid, **fields)
        return m

    def _divide(
        self,
        m: Module,
        intake: ByteIntake,
        at: Position,
        column: Counter,
        x: Value,
        beat: Value,
        valid: Value,
        is_data: Value,
    ) -> Value:
        """Divide by one root of the generator after another. Returns the column that goes out.

        State l turns by l rows per column, which is a jump of its address. The sum of the states
        is the next parity column, and feeding that in as well leads on to the one after.
        """
        code, shape = self._code, self._shape
        is_later_column = column.between(1, code.columns, "is_later")
        rams, rows, states = [], [], []
        for l in range(code.r):
            row = Signal(range(code.n), name=f"state{l}_row") if l else at.row.value
            if l:
                with m.If(intake.moves & at.beat.last):
                    jump = incremented(row, code.n, 1 + l)
                    m.d.sync += row.eq(Mux(at.row.last, jump, incremented(row, code.n)))
            revisit = (code.n - l) * shape.beats
            rams.append(Ram(m, f"state{l}", shape, code.n, intake.moves, revisit))
            states.append(rams[l].read_or_zero(at.beat.value, row, is_later_column))
            rows.append(intake.later(row, f"state{l}_row"))
        rest = reduce(xor, states[1:], Const(0, shape.width))
        first = Mux(intake.later(is_data, "is_data"), x ^ states[0], rest)
        for l, (ram, row) in enumerate(zip(rams, rows, strict=True)):
            ram.write(beat, row, reduce(xor, states[1 : l + 1], first), valid)
        return first ^ states[0]
