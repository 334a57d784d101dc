"""The symbols that `--detect-dead-bus` inverts, so that all zeros or all ones is flagged."""

from dataclasses import replace
from functools import cache
from hashlib import shake_128

import numpy as np

from .code import Code
from .correction import diagnose
from .errors import ParameterError
from .ring import Symbols

_TRIES = 200


@cache
def dead_bus_pattern(code: Code) -> Symbols:
    """Of shape (columns, stored rows, 1). It leaves data alone, and is the same in every lane.

    One local parity symbol of each column is inverted, so that a chip that reads zeros shows
    itself. The parity columns get the first of a fixed run of patterns that does the job. Users
    store what this makes, so it must never change.
    """
    lane, pattern = (
        replace(code, symbol_bits=1),
        np.zeros((code.columns, code.stored_rows, 1), np.uint8),
    )
    for attempt in range(_TRIES):
        noise = shake_128(bytes([attempt])).digest(code.r * code.stored_rows)
        pattern[code.k :, :, 0] = np.frombuffer(noise, np.uint8).reshape(code.r, -1) & 1
        if code.layout.stores_local_parity:
            pattern[:, -1] = 1 ^ np.bitwise_xor.reduce(
                pattern[:, code.tau - 1 : -1 : code.tau], axis=1
            )
        if all(diagnose(lane, pattern ^ np.uint8(level), []).array is None for level in (0, 1)):
            pattern.flags.writeable = False
            return pattern
    raise ParameterError(f"{code} is too small to tell a dead bus from damage; use a larger p or r")
