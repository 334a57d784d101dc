"""The bit order of the cores' buses: little-endian, a column at a time, row 0 first."""

from math import prod

import numpy as np

from .errors import ParameterError
from .ring import Symbols


def to_word(bits: Symbols) -> int:
    """The bus word for bits of shape ``(columns, rows, symbol_bits)``."""
    return int.from_bytes(np.packbits(bits, axis=None, bitorder="little").tobytes(), "little")


def from_word(word: int, *shape: int) -> Symbols:
    """The bits of a bus word, in the given shape."""
    count = prod(shape)
    if word >> count:
        raise ParameterError(f"the word must be from 0 to 2^{count} - 1 to fit shape {shape}")
    raw = np.frombuffer(word.to_bytes((count + 7) // 8, "little"), np.uint8)
    return np.unpackbits(raw, count=count, bitorder="little").reshape(shape)
