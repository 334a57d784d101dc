"""Inputs for the tests of the solver's blocks."""

import numpy as np
import pytest
from amaranth.lib import data

import gebr_ref as model
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

CODE, SYMBOL = Code(3, 3), SymbolFormat(8, 3)
ARRAY = model.encode(CODE, np.random.default_rng(1).integers(256, size=(3, 6, 3)))
BEAT = data.StructLayout(
    {"data": 8, "beat": 2, "rows": data.ArrayLayout(3, 3), "is_first": 1, "ends": 1}
)
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def job(program, erased):
    used = (1 << len(erased)) - 1
    enables = program.enables(used, used, 7)._asdict()
    columns = [*sorted(erased, reverse=True), 0, 0, 0][:3]
    return {"columns": columns} | {name: enables[name] & 7 for name in enables if name != "reports"}


def stripe(array, erased):
    survivors = [j for j in range(6) if j not in erased]
    return [
        {
            "data": int(array[j, u, beat]),
            "beat": beat,
            "rows": [(u + l * j) % 7 for l in range(3)],
            "is_first": j == survivors[0],
            "ends": (j, u, beat) == (survivors[-1], 6, 2),
        }
        for j in survivors
        for u, beat in np.ndindex(7, 3)
    ]
