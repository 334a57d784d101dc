import pytest

from blocks import column, flow
from gebr_hdl.arrays.stream.front.byte_input import ByteInput
from gebr_hdl.common.run_time_code import code_settings
from gebr_hdl.common.symbol_format import SymbolFormat
from inputs.front import CODE, pausing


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
    assert column(out, "clears_next")[2::3] == [0, 0, 0, 1]


@pytest.mark.parametrize(("k", "r", "columns"), [(1, 1, 2), (0, 1, 3), (1, 0, 3), (3, 3, 4)])
def test_the_encoders_code_is_read_with_its_first_beat(k, r, columns):
    beats = [{"cfg_k": k, "cfg_r": r}, {"cfg_k": 2, "cfg_r": 2, "last": 1}]
    assert len(flow(byte_intake(code_settings(CODE)), {"i": beats})["o"]) == 3 * columns


@pytest.mark.parametrize(("keep", "stripes"), [(0, 1), (1, 2)])
def test_an_empty_last_beat_after_a_full_stripe_starts_no_other(keep, stripes):
    beats = [{"keep": 3}] * 4 + [{"keep": keep, "last": 1}]
    assert len(flow(byte_intake({}), {"i": beats})["o"]) == 12 * stripes
