"""The input side of an encoder."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from .parts import delayed

DATA_STAGE = 3


def byte_fields(width: int) -> dict[str, tuple[int, str]]:
    return {
        "data": (width, "plain bytes"),
        "keep": (width // 8, "a byte that is not kept counts as zero"),
        "last": (1, "optional; zero-pads the rest of the stripe"),
    }


class ByteIntake:
    """An encoder knows its addresses in advance, so its RAMs are read before the data comes.

    The data then needs one register, and joins in stage 3. Stages 0 to 3 move on ``moves``; any
    later ones on ``advance``, which the output drives.
    """

    def __init__(self, m: Module, i: stream.Interface) -> None:
        self._m, self._i = m, i
        self.advance, self.moves, self._is_filled = Signal(init=1), Signal(), Signal()
        m.d.comb += self.moves.eq(self.advance & self._is_filled)

    def later(self, value: Any, name: str, clocks: int = DATA_STAGE) -> Value:
        return delayed(self._m, value, clocks, name, self.moves)

    def take(self, is_data_column: Value, is_data_row: Any = 1) -> tuple[Value, Value]:
        """From flags in stage 0: ``valid`` and the data, or zero, in stage 3."""
        m, i, padding = self._m, self._i, Signal()
        flags = Cat(1, is_data_column, is_data_column & is_data_row)
        second = delayed(m, flags, DATA_STAGE - 1, "upcoming", self.moves, reset=True)
        third = delayed(m, second, 1, "due", self.moves, reset=True)
        is_primed, is_data, is_wanted = Mux(self._is_filled, second, third)
        wanted = is_wanted & ~padding
        arrives = i.valid | ~wanted
        m.d.comb += i.ready.eq(self.advance & wanted)
        with m.If(self.advance):
            m.d.sync += self._is_filled.eq(arrives)
            with m.If(arrives):
                m.d.sync += padding.eq(is_data & (padding | wanted & i.payload.last))
        kept = Cat(
            Mux(keep & wanted, i.payload.data.word_select(byte, 8), 0)
            for byte, keep in enumerate(i.payload.keep)
        )
        valid = delayed(m, arrives & is_primed, 1, "valid", self.advance, reset=True)
        return valid, delayed(m, kept, 1, "data", self.advance)
