"""The choices that shape the generated C."""

from functools import partial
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
# In symbols of a multiple of this, many rows share a cache set, and only tiles are fast.
_CONFLICTING_SYMBOL_BYTES = 1024
# A longer tile is faster for as long as the syndromes stay in the fastest cache.
_TILE_BYTES = (512, 256, 128)
_MOST_TILED_BYTES = 48 << 10
# Syndromes of whole blocks, or of whole cache lines, are worth a stack of up to this.
_MOST_SYNDROME_BYTES = 1 << 17
_LONG_STRIPE_SYMBOLS = (8, 16, 32, 64)
_WIDEST_VECTOR = _CACHE_LINE = 64
# For vectors that the compiler spills.
_SPARE_BYTES = 4096
_SPARE_TILED_BYTES = 8192


def _whole_block_values(code: Code) -> dict[str, Any] | None:
    """For model_long.c, if it suits the code."""
    if code.tau > 1 or code.symbol_bits / 8 not in _LONG_STRIPE_SYMBOLS:
        return None
    symbol = code.symbol_bits // 8
    vector_bytes = partial(gcd, code.data_rows * symbol)
    # The rows between two columns that are summed together, on the steepest slope.
    apart = (code.r - 1) * max(vector_bytes(_WIDEST_VECTOR) // symbol, 1)
    at_once = next(count for count in (4, 2, 1) if (count - 1) * apart <= code.data_rows)
    rows = min((code.r - 1) * (code.columns - 1), code.n - 1) + (at_once - 1) * apart + code.n
    rows += -rows % (_WIDEST_VECTOR // symbol)
    stack_bytes = (code.r * (rows + 1) + code.n) * symbol + _SPARE_BYTES
    if stack_bytes > _MOST_SYNDROME_BYTES:
        return None
    return {
        "by_vectors": "long",
        "vector_bytes": vector_bytes,
        "at_once": at_once,
        "long_rows": rows,
        "stack_bytes": stack_bytes,
    }


def _tile_values(code: Code, is_small: bool) -> dict[str, Any] | None:
    """For model_tiles.c, if it suits the code."""
    rows = (code.r + 1) * code.n
    sizes = [size for size in _TILE_BYTES if rows * size <= _MOST_TILED_BYTES]
    # A tile of one cache line beats a narrower slice, but not unrolled code.
    if not is_small and rows * _CACHE_LINE + _SPARE_TILED_BYTES <= _MOST_SYNDROME_BYTES:
        sizes.append(_CACHE_LINE)
    tile_bytes = next((size for size in sizes if code.symbol_bits % (8 * size) == 0), None)
    if tile_bytes is None:
        return None
    return {
        "by_vectors": "tiles",
        "vector_bytes": partial(gcd, tile_bytes),
        "tile_bytes": tile_bytes,
        "stack_bytes": rows * tile_bytes + _SPARE_TILED_BYTES,
    }


def c_values(code: Code) -> dict[str, Any]:
    """``by_vectors`` names the template that takes the place of slices in an optimized build."""
    whole_bytes = code.symbol_bits % 8 == 0

    def slice_bytes(widest: int) -> int:
        """The largest that divides a symbol."""
        fitting = _MOST_WORKING_BYTES // ((code.r + 3) * code.n)
        sizes = (size for size in (64, 32, 16, 8, 4) if size <= min(widest, max(fitting, 8)))
        return next((size for size in sizes if code.symbol_bits % (8 * size) == 0), 1)

    is_small = (
        code.n <= _MOST_UNROLLED_ROWS and code.n * code.columns * code.r <= _MOST_UNROLLED_SUMS
    )
    unrolls = whole_bytes and is_small
    has_conflicts = code.symbol_bits % (8 * _CONFLICTING_SYMBOL_BYTES) == 0
    gathers = unrolls and code.k * code.n <= _MOST_GATHERED_ROWS and not has_conflicts
    slices = (code.r + 5) * code.n + 16
    if gathers:
        slices += code.k * code.n
    vectors = None if is_small else _whole_block_values(code)
    vectors = vectors or _tile_values(code, is_small) or {"by_vectors": None, "stack_bytes": 0}
    return vectors | {
        "whole_bytes": whole_bytes,
        "slice_bytes": slice_bytes,
        "stack_bytes": max(slices * slice_bytes(_WIDEST_VECTOR), vectors["stack_bytes"]),
        "gcd": gcd,
        "gathers": gathers,
        "unrolls": unrolls,
    }
