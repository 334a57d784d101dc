import pytest
from amaranth.lib import data

from blocks import column, fed, flow, latency
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.arrays.stream.front.byte_input import ByteInput
from gebr_hdl.arrays.stream.front.erasure_tracker import ErasureTracker
from gebr_hdl.arrays.stream.front.local_parity import LocalParity
from gebr_hdl.arrays.stream.front.stripe_framer import Framing, StripeFramer
from gebr_hdl.common.run_time_code import code_settings
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

CODE, SYMBOL = Code(2, 2), SymbolFormat(8, 1)
FIELDS = {"data": (8, ""), "last": (1, ""), "id": (3, ""), "user": (4, "")}
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def byte_intake(settings):
    return ByteInput(
        CODE, SymbolFormat(16, 1), settings, rows=3, data_rows=range(2), last_stored_row=2
    )


@pausing
def test_bytes_are_laid_out_as_an_array_and_padded_after_tlast(pauses):
    beats = [{"data": 0x1111 * at, "keep": 3} for at in (1, 2)]
    beats += [{"data": 0x3333, "keep": 1, "last": 1}]
    out = flow(byte_intake({}), {"i": beats}, pauses=pauses)["o"]
    assert column(out, "data") == [0x1111, 0x2222, 0, 0x33, *[0] * 8]
    assert column(out, "dest") == [at // 3 for at in range(12)]
    assert column(out, "last") == column(out, "is_local") == [0, 0, 1] * 4
    assert column(out, "is_data") == [1] * 6 + [0] * 6
    assert column(out, "clears_next") == [0] * 9 + [3] * 3


@pytest.mark.parametrize(("k", "r", "columns"), [(1, 1, 2), (0, 1, 3), (1, 0, 3), (3, 3, 4)])
def test_the_encoders_code_is_read_with_its_first_beat(k, r, columns):
    beats = [{"cfg_k": k, "cfg_r": r}, {"cfg_k": 2, "cfg_r": 2, "last": 1}]
    assert len(flow(byte_intake(code_settings(CODE)), {"i": beats})["o"]) == 3 * columns


def block(j, user=0, length=4):
    return [
        {"data": at, "last": at == length, "id": j, "user": user} for at in range(1, length + 1)
    ]


def block_intake():
    return BlockInput(CODE, SYMBOL, FIELDS, rows=4, extra=1, slopes=2)


def taken_in(*blocks, pauses=0):
    return flow(block_intake(), {"i": [beat for one in blocks for beat in one]}, pauses=pauses)["o"]


@pausing
def test_every_block_leaves_the_input_stage_at_one_length(pauses):
    out = taken_in(block(3), block(1, length=2), block(2, length=7), block(0), pauses=pauses)
    words = column(out, "data")
    assert words[:7] + words[9:] == [1, 2, 3, 4, 0, 1, 2, 0, 1, 2, 3, 7, 0, 1, 2, 3, 4, 0]
    assert column(out, "last") == column(out, "is_extra") == [0, 0, 0, 0, 1] * 4
    assert column(out[4::5], "wrong_length") == [0, 1, 1, 0]
    assert column(out[:5], "rows") == [[u, (u + 3) % 5] for u in range(5)]


def test_the_input_stage_tells_of_a_sideband_that_moves():
    moves_id, moves_user = block(1, 5), block(1, 5)
    moves_id[1]["id"], moves_user[2]["user"] = 2, 4
    ends = taken_in(block(0, 5), moves_id, moves_user, block(1, 6))[4::5]
    assert column(ends, "id_moved") == [0, 1, 0, 0]
    assert column(ends, "user_moved") == [0, 0, 1, 0]
    assert column(ends, "user_is_new") == [1, 0, 0, 1]


@pausing
@pytest.mark.parametrize("tests", [False, True])
def test_local_parity_is_filled_in_or_tested(tests, pauses):
    dut = LocalParity(data.StructLayout({"data": 8, "is_local": 1}), SYMBOL, 2, tests=tests)
    rows = [1, 2, 4, 8, 5, 0, 3, 3, 1, 2, 2, 1]
    beats = [{"data": value, "is_local": at % 6 >= 4} for at, value in enumerate(rows)]
    moved = flow(dut, {"i": beats}, pauses=pauses)
    assert column(moved["o"], "data") == (rows if tests else [1, 2, 4, 8, 5, 10, *rows[6:]])
    assert not tests or column(moved["o"], "odd") == [at == 5 for at in range(12)]
    assert pauses or latency(moved) == dut.latency


def bounded(framing, *blocks, pauses=0):
    dut = StripeFramer(CODE, block_intake().layout, framing, block_clocks=5)
    return dut, flow(dut, {"i": fed(taken_in(*blocks))}, pauses=pauses)["o"]


@pausing
@pytest.mark.parametrize(
    ("framing", "users", "ends"),
    [
        (Framing.MASK, [3, 3, 1, 1, 1, 7, 15], [0, 1, 0, 0, 1, 1, 1]),
        (Framing.MASK, [0, 0, 15, 3, 0], [0, 0, 1, 0, 1]),
        (Framing.FLAG, [0, 0, 1, 1, 0], [0, 0, 1, 1, 0]),
        (Framing.WHOLE, [0] * 5, [0, 0, 0, 1, 0]),
    ],
)
def test_where_a_stripe_ends(framing, users, ends, pauses):
    _, out = bounded(framing, *(block(0, user) for user in users), pauses=pauses)
    assert column(out[4::5], "ends") == ends and sum(column(out, "ends")) == sum(ends)
    assert column(out[::5], "is_first") == [1, *ends[:-1]]


def test_a_block_too_short_to_count_its_mask_in_waits():
    dut = StripeFramer(CODE, block_intake().layout, Framing.MASK, block_clocks=2)
    out = flow(dut, {"i": [{"opens": 1, "user": 7}, {"last": 1, "user": 7}]})["o"]
    assert (out[1]["ends"], out[1]["clock"] + 1) == (1, dut.first_block_clocks)


@pausing
@pytest.mark.parametrize(
    ("framing", "blocks", "verdicts"),
    [
        (Framing.MASK, [(2, 3), (3, 3), (0, 6), (3, 6)], [(3, 0), (6, 0)]),
        # After a repeated column it is out of step, until a stripe opens with a new mask.
        (Framing.MASK, [(2, 3), (2, 3), (2, 3), (3, 3), (0, 6), (3, 6)], [(3, 1), (3, 1), (6, 0)]),
        (Framing.MASK, [(0, 3), (3, 3), (0, 6), (4, 6)], [(3, 1), (6, 1)]),
        (Framing.FLAG, [(3, 0), (1, 1), (2, 0), (2, 1), (2, 1)], [(5, 0), (11, 1), (11, 0)]),
    ],
)
def test_the_erasure_tracker(framing, blocks, verdicts, pauses):
    framer, beats = bounded(framing, *(block(*one) for one in blocks))
    dut = ErasureTracker(CODE, framer.layout, framing)
    moved = flow(dut, {"i": fed(beats)}, ["o", "verdict"], pauses=pauses)
    assert fed(moved["o"]) == fed(beats)
    assert [(verdict["erased"], verdict["is_bad"]) for verdict in moved["verdict"]] == verdicts
    assert pauses or latency(moved, sink="verdict", after=9) == dut.latency


@pytest.mark.parametrize(("k", "r", "is_bad"), [(2, 2, 0), (3, 2, 1), (2, 3, 1), (0, 0, 0)])
def test_a_code_past_the_generated_one_is_bad(k, r, is_bad):
    dut = BlockInput(CODE, SYMBOL, FIELDS | code_settings(CODE), rows=4, extra=0, slopes=1)
    last = flow(dut, {"i": [beat | {"cfg_k": k, "cfg_r": r} for beat in block(0)]})["o"][-1]
    assert (last["cfg_k"], last["cfg_r"], last["bad_settings"]) == (2, 2, is_bad)


@pytest.mark.parametrize("length", [1, 3, 4, 5])
def test_only_a_block_of_exactly_its_length_is_right(length):
    out = taken_in(block(0, length=length), block(1))
    assert column(out[4::5], "wrong_length") == [length != 4, 0]
    assert column(out, "opens") == [1, 0, 0, 0, 0] * 2


@pytest.mark.parametrize(("j", "length", "is_bad"), [(3, 4, 0), (4, 4, 1), (7, 4, 1), (3, 3, 1)])
def test_a_column_past_the_last_or_a_short_block_spoils_only_its_own_stripe(j, length, is_bad):
    framer, beats = bounded(Framing.FLAG, block(j, 0, length), block(0, 1), block(1, 1))
    dut = ErasureTracker(CODE, framer.layout, Framing.FLAG)
    assert column(flow(dut, {"i": fed(beats)}, ["o", "verdict"])["verdict"], "is_bad") == [
        is_bad,
        0,
    ]


@pytest.mark.parametrize(("keep", "stripes"), [(0, 1), (1, 2)])
def test_an_empty_last_beat_after_a_full_stripe_starts_no_other(keep, stripes):
    beats = [{"keep": 3}] * 4 + [{"keep": keep, "last": 1}]
    assert len(flow(byte_intake({}), {"i": beats})["o"]) == 12 * stripes
