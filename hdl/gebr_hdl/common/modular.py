"""Arithmetic on row numbers, modulo the length of a column."""

from amaranth.hdl import Const, Mux, Value

from .lookup import LUT_BITS, lookup

# Up to here a table is smaller and faster than a carry chain.
TABLE_BITS = 6


def incremented(value: Value, modulus: int, by: int = 1) -> Value:
    """(``value`` + ``by``) mod ``modulus``, for a value below the modulus."""
    bits = len(value)
    if modulus == 1:
        return Const(0, 1)
    if modulus == 1 << bits:
        return (value + by if by > 0 else value - -by)[:bits]
    if bits <= LUT_BITS and by == 1:
        return Mux(value == modulus - 1, 0, value + 1)[:bits]
    if bits <= TABLE_BITS:
        return lookup(value, [(x + by) % modulus for x in range(modulus)])
    by %= modulus
    return Mux(value >= modulus - by, value - (modulus - by), value + by)[:bits]


def subtracted_mod(a: Value, b: Value, modulus: int) -> Value:
    """Faster than a sum, since the borrow says at once whether the result wraps."""
    size = (modulus - 1).bit_length()
    difference = (a - b).as_unsigned()
    wraps, low, span = difference[-1], difference[:size], 1 << size
    if size >= TABLE_BITS:
        return Mux(wraps, low + modulus, low)[:size]
    return low ^ Mux(wraps, lookup(low, [x ^ (x + modulus) % span for x in range(span)]), 0)


def doubled(value: Value, modulus: int) -> Value:
    """2 * ``value`` mod ``modulus``, for a value below the modulus."""
    if len(value) <= TABLE_BITS:
        return lookup(value, [2 * x % modulus for x in range(modulus)])
    difference = ((value << 1) - modulus).as_unsigned()
    return Mux(difference[-1], value << 1, difference)[: len(value)]


def negated_mod(value: Value, modulus: int) -> Value:
    if len(value) <= TABLE_BITS:
        return lookup(value, [-x % modulus for x in range(modulus)])
    return Mux(value.any(), modulus - value, 0)[: len(value)]
