"""Who does the arithmetic for a file: the model here, or hardware behind the same two calls."""

from collections.abc import Sequence
from typing import Protocol

from .. import model
from ..code import Code
from ..ring import Symbols


class ShardEngine(Protocol):
    """Arrays are bytes, of shape (columns, rows, stripes, symbol bytes)."""

    def encode(self, code: Code, data: Symbols) -> Symbols: ...

    def decode(self, code: Code, array: Symbols, erased: Sequence[int]) -> Symbols: ...


NUMPY: ShardEngine = model
