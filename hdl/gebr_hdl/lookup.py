"""Small constant tables as logic."""

from collections.abc import Sequence

from amaranth.hdl import Const, Mux, Value


def lookup(index: Value, values: Sequence[int]) -> Value:
    """``values[index]``. An index past the end gives some other entry."""
    values = values[: 1 << len(index)]
    width = max(max(values).bit_length(), 1)

    def choose(part: Sequence[int], bit: int) -> Value:
        if len(set(part)) == 1:
            return Const(part[0], width)
        low, high = part[: 1 << bit], part[1 << bit :]
        if not high or low == high:
            return choose(low, bit - 1)
        return Mux(index[bit], choose(high, bit - 1), choose(low, bit - 1))

    return choose(list(values), len(index) - 1)
