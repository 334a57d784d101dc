"""How symbols lie on a bus and in a RAM."""

from typing import NamedTuple

from amaranth.hdl import Cat, Value


def index_bits(count: int) -> int:
    """The width of a number below ``count``. It is never 0, since Verilog has no empty wire."""
    return max((count - 1).bit_length(), 1)


class SymbolFormat(NamedTuple):
    """A symbol is ``beats`` words of ``width`` bits each."""

    width: int
    beats: int

    def words(self, rows: int) -> int:
        """The depth of a RAM for ``rows`` symbols, each rounded up to a power of two."""
        return rows << (self.beats - 1).bit_length()

    def address(self, row: Value, beat: Value) -> Value:
        return Cat(beat[: (self.beats - 1).bit_length()], row)
