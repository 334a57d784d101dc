import pytest

from blocks import column, flow
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.common.run_time_code import code_settings
from inputs import front
from inputs.arithmetic import erased, pausing
from inputs.front import CODE, FIELDS, SYMBOL, block, taken_in


@pausing
def test_erased_rows_are_cleared(pauses):
    _, out = erased(0b00101, pauses)
    assert column(out, "data") == [0, 2, 0, 8, 15, 0]
    assert column(out, "is_lost") == [1, 0, 1, 0, 0, 0]


@front.pausing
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
