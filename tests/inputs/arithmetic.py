"""Inputs for the tests of the stream encoder's, checker's and repair core's blocks."""

import numpy as np
import pytest

import gebr_ref as model
from blocks import flow
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.arrays.stream.patcher import RowEraser
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

CODE, SYMBOL = Code(2, 3), SymbolFormat(8, 1)
ARRAY = model.encode(CODE, np.random.default_rng(1).integers(256, size=(2, 4)))
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def erased(mask, pauses=0):
    fields = {"data": (8, ""), "last": (1, ""), "user": (5, "")}
    layout = BlockInput(CODE, SYMBOL, fields, rows=5, extra=1, slopes=1).layout
    beats = [
        {"data": value, "rows": [u % 5], "user": mask, "ends_row": 1}
        | dict.fromkeys(("is_extra", "last"), u == 5)
        for u, value in enumerate([1, 2, 4, 8, 15, 0])
    ]
    dut = RowEraser(CODE, layout)
    return dut, flow(dut, {"i": beats}, pauses=pauses)["o"]
