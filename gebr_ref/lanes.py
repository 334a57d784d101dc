"""Bit lanes are independent, so a core with any symbol size can serve data with any other."""

from math import prod

import numpy as np

from .ring import Symbols


def to_stripes(array: Symbols, symbol_bits: int) -> Symbols:
    """Bytes, (columns, rows, ...), as bits of shape (stripes, columns, rows, symbol_bits)."""
    bits = np.unpackbits(array.reshape(*array.shape[:2], -1), axis=2, bitorder="little")
    bits = np.pad(bits, [(0, 0), (0, 0), (0, -bits.shape[2] % symbol_bits)])
    return bits.reshape(*array.shape[:2], -1, symbol_bits).transpose(2, 0, 1, 3)


def from_stripes(stripes: Symbols, lanes: tuple[int, ...]) -> Symbols:
    """Undo :func:`to_stripes`. ``lanes`` is the shape that followed the rows."""
    bits = stripes.transpose(1, 2, 0, 3).reshape(*stripes.shape[1:3], -1)
    packed = np.packbits(bits[:, :, : 8 * prod(lanes)], axis=2, bitorder="little")
    return packed.reshape(*stripes.shape[1:3], *lanes)
