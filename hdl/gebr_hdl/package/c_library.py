"""The choices that shape the generated C."""

from math import gcd
from typing import Any

from gebr_ref import Code

# A wider slice would leave the fastest cache, and crowd a small stack.
_MOST_WORKING_BYTES = 1 << 15
# Past these, unrolled code outgrows the instruction cache and takes long to compile.
_MOST_UNROLLED_ROWS = 32
_MOST_UNROLLED_SUMS = 3000
# Up to here a slice of all the data goes on the stack, which makes parity faster.
_MOST_GATHERED_ROWS = 256
# In symbols of a multiple of this, many rows share a cache set, so whole lines are taken at once.
_TILED_SYMBOL_BYTES = 1024
_TILE_BYTES = 128
# A long stripe's syndromes lie whole on the stack, so they must be small, and its symbols vectors.
_MOST_SYNDROME_BYTES = 1 << 17
_LONG_STRIPE_SYMBOLS = (8, 16, 32, 64)
_WIDEST_VECTOR = 64


def _long_stripe_values(code: Code) -> dict[str, Any]:
    """For model_long.c, which sums whole blocks."""
    symbol = code.symbol_bits // 8
    block = code.data_rows * symbol

    def vector_bytes(widest: int) -> int:
        return gcd(widest, block)

    # The rows between two columns that are summed together, on the steepest slope.
    apart = (code.r - 1) * max(vector_bytes(_WIDEST_VECTOR) // symbol, 1)
    most = next(count for count in (8, 4, 2, 1) if (count - 1) * apart <= code.data_rows)
    rows = code.n + min((code.r - 1) * (code.columns - 1), code.n - 1 + (most - 1) * apart)
    rows += -rows % (_WIDEST_VECTOR // symbol)
    return {
        "vector_bytes": vector_bytes,
        "most_at_once": most,
        "long_rows": rows,
        "stack_bytes": (code.r * (rows + 1) + code.n) * symbol + 64 * _WIDEST_VECTOR,
    }


def c_values(code: Code) -> dict[str, Any]:
    whole_bytes = code.symbol_bits % 8 == 0

    def slice_bytes(widest: int) -> int:
        """The largest that divides a symbol."""
        fitting = _MOST_WORKING_BYTES // ((code.r + 3) * code.n)
        sizes = (size for size in (64, 32, 16, 8, 4) if size <= min(widest, max(fitting, 8)))
        return next((size for size in sizes if code.symbol_bits % (8 * size) == 0), 1)

    is_small = (
        code.n <= _MOST_UNROLLED_ROWS and code.n * code.columns * code.r <= _MOST_UNROLLED_SUMS
    )
    gathers = whole_bytes and is_small and code.k * code.n <= _MOST_GATHERED_ROWS
    tile_bytes = _TILE_BYTES if code.symbol_bits % (8 * _TILED_SYMBOL_BYTES) == 0 else 0
    stack_bytes = ((code.r + 5) * code.n + 16) * slice_bytes(_WIDEST_VECTOR)
    if gathers:
        rows = (code.columns + code.r + 1) * code.n
        stack_bytes += rows * max(tile_bytes, slice_bytes(_WIDEST_VECTOR))
    long: dict[str, Any] = {}
    if not is_small and code.tau == 1 and code.symbol_bits / 8 in _LONG_STRIPE_SYMBOLS:
        long = _long_stripe_values(code)
    is_long = bool(long) and long["stack_bytes"] <= _MOST_SYNDROME_BYTES
    return long | {
        "whole_bytes": whole_bytes,
        "slice_bytes": slice_bytes,
        "tile_bytes": tile_bytes,
        "stack_bytes": max(stack_bytes, long["stack_bytes"] if is_long else 0),
        "gcd": gcd,
        "gathers": gathers,
        "is_long": is_long,
        "unrolls": whole_bytes and is_small,
    }
