from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import StreamCore, block_fields, shape_of
from .parts import Counter, delayed, drive_output, incremented
from .ram import Ram
from .rows import Position, class_sums, to_blaum_roth


def byte_fields(width: int) -> dict[str, tuple[int, str]]:
    return {
        "data": (width, "plain bytes"),
        "keep": (width // 8, "a byte that is not kept counts as zero"),
        "last": (1, "optional; zero-pads the rest of the stripe"),
    }


def kept_bytes(payload: Any, wanted: Value) -> Value:
    return Cat(
        Mux(keep & wanted, payload.data.word_select(byte, 8), 0)
        for byte, keep in enumerate(payload.keep)
    )


class StreamEncoder(StreamCore):
    """Plain bytes in on ``i``; k + r blocks out on ``o``, one beat every clock.

    Layouts without local parity pause for the rows that they leave out.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("encoder", code, arch="stream", data_width=data_width)
        width, beats = shape_of(core)
        timing = Timing(
            latency=6 if code.layout == "br" else 4,
            clocks_per_stripe=code.columns * code.n * beats,
            input_beats=code.k * code.data_rows * beats,
            output_beats=code.columns * code.stored_rows * beats,
        )
        super().__init__(core, timing, i=byte_fields(width), o=block_fields(core, "dest"))

    def elaborate(self, platform: Any) -> Module:
        m, code, shape = Module(), self._code, self._shape
        advance = Signal(init=1)
        step, padding = Signal(), Signal()
        at = Position(m, shape, code.n, code.tau, step)
        column = Counter(m, code.columns, step & at.last, "column")
        is_data = column.between(0, code.k, "is_data")
        # Blaum-Roth's zero row goes first, so that it can be added to the rows that follow.
        first = int(code.layout == "br")
        is_data_row = at.row.between(first, first + code.data_rows, "is_data")
        wanted = is_data & is_data_row & ~padding
        m.d.comb += [self.i.ready.eq(advance & wanted), step.eq(advance & (self.i.valid | ~wanted))]
        with m.If(step):
            m.d.sync += padding.eq(is_data & (padding | wanted & self.i.payload.last))

        def later(value: Value, clocks: int, name: str) -> Value:
            return delayed(m, value, clocks, name, advance)

        valid2 = delayed(m, step, 2, "valid", advance, reset=True)
        valid3 = delayed(m, valid2, 1, "valid_2", advance, reset=True)
        x = later(kept_bytes(self.i.payload, wanted), 2, "data")
        if code.layout != "br":
            sums = class_sums(m, code, shape, at, valid2, x, advance)
            x = Mux(later(is_data_row, 2, "is_data_row"), x, sums.before)
        beat = later(at.beat.value, 3, "beat")
        data = self._divide(
            m, advance, step, at, column, later(x, 1, "symbol"), beat, valid3, is_data
        )

        last_row = first + code.stored_rows - 1
        ends = at.beat.last & at.row.between(last_row, last_row + 1, "ends")
        fields = {
            "data": data,
            "last": later(ends, 3, "last"),
            "dest": later(column.value, 3, "dest"),
        }
        if code.layout == "br":
            is_pivot = later(~is_data_row, 3, "is_zero_row")
            valid3, fields = to_blaum_roth(m, shape, advance, beat, is_pivot, valid3, **fields)
        elif code.layout == "punctured":
            valid3 &= later(is_data_row, 3, "is_stored")
        drive_output(m, self.o, advance, valid3, **fields)
        return m

    def _divide(
        self,
        m: Module,
        advance: Value,
        step: Value,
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
                with m.If(step & at.beat.last):
                    jump = incremented(row, code.n, 1 + l)
                    m.d.sync += row.eq(Mux(at.row.last, jump, incremented(row, code.n)))
            revisit = (code.n - l) * shape.beats
            rams.append(Ram(m, f"state{l}", shape, code.n, advance, revisit))
            states.append(rams[l].read_or_zero(at.beat.value, row, is_later_column))
            rows.append(delayed(m, row, 3, f"state{l}_row", advance))
        rest = reduce(xor, states[1:], Const(0, shape.width))
        first = Mux(delayed(m, is_data, 3, "is_data", advance), x ^ states[0], rest)
        for l, (ram, row) in enumerate(zip(rams, rows, strict=True)):
            ram.write(beat, row, reduce(xor, states[1 : l + 1], first), valid)
        return first ^ states[0]
