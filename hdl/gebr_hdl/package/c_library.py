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
    return {
        "whole_bytes": whole_bytes,
        "slice_bytes": slice_bytes,
        "gcd": gcd,
        "gathers": whole_bytes and is_small and code.k * code.n <= _MOST_GATHERED_ROWS,
        "unrolls": whole_bytes and is_small,
    }
