"""Stream cores with gebr's ports, framing, RAMs and output stage. A block is a code's data rows."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from gebr_hdl import Core
from gebr_hdl.component import Timing
from gebr_hdl.lookup import lookup
from gebr_hdl.stream.base import StreamCore, block_fields, shape_of
from gebr_hdl.stream.byte_intake import DATA_STAGE, ByteIntake, byte_fields
from gebr_hdl.stream.framing import StripeFraming
from gebr_hdl.stream.intake import BlockIntake
from gebr_hdl.stream.parts import Counter, delayed, drive_output, hold_output, picked
from gebr_hdl.stream.ram import Ram, Shape

from . import field
from .arithmetic import bit_matrix, lfsr_step, products


def block_shape(core: Core) -> Shape:
    """The same user data in a block as gebr has. With no rotation, it is all one row."""
    width, beats = shape_of(core)
    return Shape(width, beats * core.code.data_rows)


def _ram(m: Module, name: str, shape: Shape, enable: Any = 1) -> Ram:
    """A word for each beat, with no rounding of the block's length."""
    return Ram(m, name, Shape(shape.width, 1), shape.beats, enable)


class Encoder(StreamCore):
    """``cauchy`` has r run-time multiply-accumulators, and ``lfsr`` constant multipliers."""

    def __init__(self, form: str, core: Core) -> None:
        self._form, self._block = form, block_shape(core)
        code, beats = core.code, self._block.beats
        stripe = code.columns * beats
        timing = Timing(2 + (form == "cauchy"), stripe, code.k * beats, stripe)
        super().__init__(
            core, timing, i=byte_fields(self._block.width), o=block_fields(core, "dest")
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, shape = Module(), self._code, self._block
        intake = ByteIntake(m, self.i)
        beat = Counter(m, shape.beats, intake.moves, "beat")
        column = Counter(m, code.columns, beat.wraps, "column")
        is_data = column.between(0, code.k, "is_data")
        is_later = column.between(1, code.columns, "is_later")
        valid, x = intake.take(is_data)
        was_data, address = intake.later(is_data, "is_data"), intake.later(beat.value, "address")
        last, dest = intake.later(beat.last, "last"), intake.later(column.value, "dest")
        rams = [_ram(m, f"state{l}", shape, intake.moves) for l in range(code.r)]
        if self._form == "lfsr":
            states = [ram.read_or_zero(beat.value, Cat(), is_later) for ram in rams]
            feedback = Mux(was_data, x ^ states[-1], 0)
            written, data, writes = lfsr_step(m, feedback, states), feedback ^ states[-1], valid
        else:
            states = [
                ram.read_or_zero(
                    beat.value, Cat(), is_later & is_data | (column.value == code.k + l)
                )
                for l, ram in enumerate(rams)
            ]
            coefficients = [
                intake.later(lookup(column.value, [*row, 0x80]), "coefficient", DATA_STAGE - 1)
                for row in field.cauchy(code.k, code.r)
            ]
            matrices = [intake.later(bit_matrix(c), "matrix", 1) for c in coefficients]

            def later(values: list[Any], name: str) -> list[Any]:
                return [delayed(m, value, 1, name, intake.advance) for value in values]

            # The products take a stage of their own.
            terms, states = later(products(m, x, matrices), "product"), later(states, "state")
            x, was_data, address, last, dest = later([x, was_data, address, last, dest], "late")
            valid = delayed(m, valid, 1, "product_valid", intake.advance, reset=True)
            written = list(map(xor, states, terms))
            data, writes = Mux(was_data, x, reduce(xor, states)), valid & was_data
        for ram, word in zip(rams, written, strict=True):
            ram.write(address, Cat(), word, writes)
        drive_output(m, self.o, intake.advance, valid, data=data, last=last, dest=dest)
        return m


class Decoder(StreamCore):
    """r multiply-accumulators. Above the mask, ``user`` brings each block's coefficients for free.

    They are in slot order: the highest erased column, then the others from the lowest. The form
    ``syndrome`` needs one multiplier less: its columns sum to zero, which gives the highest.
    """

    def __init__(self, form: str, core: Core) -> None:
        self._block, self._sums_to_zero = block_shape(core), form == "syndrome"
        code, beats = core.code, self._block.beats
        super().__init__(
            core,
            Timing(code.k * beats + 8, code.k * beats, code.k * beats, code.r * beats),
            i=block_fields(core, "id") | {"user": (code.columns + 8 * code.r, "")},
            o=block_fields(core, "dest"),
            status={"data": (8, "")},
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, shape, block = Module(), self._code, self._block, self.i.payload
        free = Signal(init=1)
        intake = BlockIntake(m, self.i, shape, 1, 0, 1)
        framing = StripeFraming(m, code, intake, block.id, block.user[: code.columns], free, code.k)
        coefficients = delayed(m, block.user[code.columns :], 1, "coefficients")
        matrices = [
            delayed(m, bit_matrix(coefficients.word_select(l, 8)), 1, "matrix")
            for l in range(self._sums_to_zero, code.r)
        ]
        x = delayed(m, intake.data, 1, "data_2")
        terms = [x] * self._sums_to_zero + products(m, x, matrices)
        valid = delayed(m, intake.valid, 2, "sum_valid", reset=True)
        address, is_first = (
            delayed(m, intake.beat, 2, "address"),
            delayed(m, framing.is_first_block, 2, "is_first"),
        )
        follows = valid & delayed(m, free, 2, "follows")
        advance, results = Signal(), []
        m.d.comb += advance.eq(self.o.ready | ~self.o.valid)
        for l, term in enumerate(terms):
            ram = _ram(m, f"sum{l}", shape)
            total = Mux(is_first, 0, ram.read(intake.beat, Cat())) ^ delayed(m, term, 1, "product")
            ram.write(address, Cat(), total, valid)
            results.append(_ram(m, f"result{l}", shape, advance))
            results[l].write(address, Cat(), total, follows)

        order = [*range(1, code.r), 0]
        slots = [delayed(m, framing.slots[t], 1, "erased", free) for t in order]
        used = delayed(m, framing.used, 1, "used", free)
        reading = Signal()
        beat = Counter(m, shape.beats, advance & reading, "output_beat")
        turn = Counter(m, code.r, beat.wraps, "output_turn")
        m.d.sync += reading.eq(framing.settled | reading & ~turn.wraps)
        status = self.status
        with m.If(framing.settled):
            m.d.sync += [status.valid.eq(1), status.payload.data.eq(Cat(used[-1], 0, framing.bad))]
        with m.Elif(status.ready):
            m.d.sync += status.valid.eq(0)
        sends = reading & picked(turn.value, [used[t] for t in order]) & ~status.payload.data.any()
        takes_all = turn.last & self._sums_to_zero
        words = [
            results[t].read_or_zero(beat.value, Cat(), (turn.value == at) | takes_all)
            for at, t in enumerate(order)
        ]
        hold_output(
            m,
            self.o,
            delayed(m, sends, 3, "sends", advance, reset=True),
            data=reduce(xor, words),
            last=delayed(m, beat.last, 3, "last", advance),
            dest=delayed(m, picked(turn.value, slots), 3, "dest", advance),
        )
        has_read = Signal()
        frees = has_read & advance & ~status.valid
        m.d.sync += [
            has_read.eq(turn.wraps | has_read & ~frees),
            free.eq(frees | free & ~framing.ends),
        ]
        return m
