"""The blocks of the encoder, the checker and the repair core that are theirs alone."""

import numpy as np
import pytest
from amaranth.lib import data

import gebr_ref as model
from blocks import column, fed, flow, latency
from gebr_hdl.arrays.stream.block_buffer import BlockBuffer
from gebr_hdl.arrays.stream.divider import Divider, PivotRemover
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.arrays.stream.front.front_end import stripe_front
from gebr_hdl.arrays.stream.front.stripe_framer import Framing
from gebr_hdl.arrays.stream.patcher import RowEraser, RowPatcher
from gebr_hdl.arrays.stream.syndrome_checker import SyndromeChecker
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

CODE, SYMBOL = Code(2, 3), SymbolFormat(8, 1)
ARRAY = model.encode(CODE, np.random.default_rng(1).integers(256, size=(2, 4)))
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


@pausing
def test_the_divider_fills_in_the_parity_of_each_stripe(pauses):
    layout = data.StructLayout({"data": 8, "is_local": 1, "is_data": 1, "clears_next": 3})
    beats = [
        {"data": int(value) * (j < 2), "is_data": j < 2, "clears_next": 7 * (j == 4)}
        for j, rows in enumerate(ARRAY)
        for value in rows
    ]
    moved = flow(Divider(CODE, layout, SYMBOL), {"i": beats * 2}, pauses=pauses)
    assert column(moved["o"], "data") == ARRAY.ravel().tolist() * 2
    assert pauses or latency(moved) == Divider.latency


@pausing
def test_the_pivot_is_added_and_dropped(pauses):
    dut = PivotRemover(data.StructLayout({"data": 8, "is_local": 1}), SymbolFormat(8, 2))
    beats = [{"data": 1 << at % 8, "is_local": at % 4 < 2} for at in range(8)]
    assert column(flow(dut, {"i": beats}, pauses=pauses)["o"], "data") == [5, 10, 80, 160]


@pausing
def test_the_syndrome_checker_joins_its_own_finding_to_the_erasure_trackers(pauses):
    fields = {"data": (8, ""), "last": (1, ""), "id": (3, "")}
    front = stripe_front(CODE, SYMBOL, fields, Framing.WHOLE, checks=True)
    dut = SyndromeChecker(CODE, SYMBOL, front, data.StructLayout({"data": 5, "user": 3}))
    beats = [
        {
            "data": int(ARRAY[j, u]) ^ (stripe == 1 and j == 3),
            "rows": [(u + l * j) % 5 for l in range(3)],
            "is_first": j == 0,
            "is_final": j == 4,
            "ends": (j, u) == (4, 4),
        }
        for stripe in range(4)
        for j, u in np.ndindex(5, 5)
    ]
    verdicts = [{}, {}, {"odd": 6}, {"odd": 6, "is_bad": 1}]
    moved = flow(dut, {"i": beats, "verdict": verdicts}, pauses=pauses)
    assert [(beat["data"], beat["user"]) for beat in moved["o"]] == [(0, 0), (0, 1), (6, 1), (0, 5)]
    assert pauses or latency(moved, after=24) == dut.latency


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


@pausing
def test_erased_rows_are_cleared(pauses):
    _, out = erased(0b00101, pauses)
    assert column(out, "data") == [0, 2, 0, 8, 15, 0]
    assert column(out, "is_lost") == [1, 0, 1, 0, 0, 0]


@pausing
def test_the_patch_is_the_sum_of_the_class(pauses):
    (eraser, one), (_, two), (_, none) = erased(0b01000), erased(0b00101), erased(0)
    dut = RowPatcher(CODE, eraser.layout, SYMBOL)
    patches = flow(dut, {"i": fed(one + two + none)}, pauses=pauses)["o"][5::6]
    assert (patches[0]["row"], patches[0]["data"]) == (3, 8)
    assert (column(patches, "writes"), column(patches, "user")) == ([1, 1, 0], [0, 1, 0])


@pausing
def test_the_buffer_sends_in_order_what_was_written_in_any(pauses):
    def writes(base, user):
        words = [{"row": row, "data": base + row, "writes": 1} for row in (2, 0, 1)]
        return [*words, {"row": 1, "data": 99, "last": 1, "user": user}]

    beats = writes(10, 0) + writes(20, 4) + writes(30, 0)
    moved = flow(BlockBuffer(SYMBOL, 3), {"i": beats}, pauses=pauses)
    assert column(moved["o"], "data") == [10, 11, 12, 0, 0, 0, 30, 31, 32]
    assert column(moved["o"], "user") == [0, 0, 0, 4, 4, 4, 0, 0, 0]
    assert column(moved["o"], "last") == [0, 0, 1] * 3
    assert pauses or latency(moved, after=3) == BlockBuffer.latency
