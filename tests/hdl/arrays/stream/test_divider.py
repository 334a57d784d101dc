import numpy as np
import pytest
from amaranth.lib import data

import gebr_ref as model
from blocks import column, flow, latency
from gebr_hdl.arrays.stream.divider import Divider
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code
from inputs.arithmetic import pausing


@pausing
@pytest.mark.parametrize(
    ("code", "beats"),
    [
        # A word is due again after three clocks, which leaves no time for a register; and four.
        (Code(2, 3), 1),
        (Code(3, 2, layout="br"), 1),
        (Code(1, 2, layout="punctured"), 2),
        # The pivot is in LUT RAM, and in block RAM.
        (Code(1, 2, layout="br"), 16),
        (Code(1, 2, layout="br"), 17),
    ],
)
def test_the_divider_fills_in_the_parity_of_each_stripe(code, beats, pauses):
    words = np.random.default_rng(1).integers(256, size=(code.k, code.data_rows, beats))
    extra = 0 if code.layout.has_zero_row else code.n - 1
    columns = np.zeros((code.columns, code.n, beats), int)
    last_row = np.bitwise_xor.reduce(words, axis=1) * (not code.layout.has_zero_row)
    columns[: code.k] = np.insert(words, extra, last_row, axis=1)
    given = [
        {"data": int(columns[j, u, b]), "is_local": u == extra, "is_data": j < code.k}
        | {"clears_next": j == code.columns - 1}
        for j, u, b in np.ndindex(columns.shape)
    ]
    layout = data.StructLayout({"data": 8, "is_local": 1, "is_data": 1, "clears_next": 1})
    dut = Divider(code, layout, SymbolFormat(8, beats), data.StructLayout({"data": 8}))
    moved = flow(dut, {"i": given * 2}, pauses=pauses)
    assert column(moved["o"], "data") == model.encode(code, words).ravel().tolist() * 2
    assert pauses or latency(moved, after=beats * (not extra)) == dut.latency
    if beats < 16 and not code.layout.stores_local_parity:
        dut = Divider(code, layout, SymbolFormat(8, beats), dut.o.payload.shape(), parity_only=True)
        parity = model.encode(code, words)[code.k :].ravel().tolist()
        assert column(flow(dut, {"i": given * 2}, pauses=pauses)["o"], "data") == parity * 2
