import pytest

from blocks import column, flow
from gebr_hdl.common.stages import OutputRegister, SkidBuffer
from inputs.stream_parts import BEAT


@pytest.mark.parametrize("pauses", [0, 0.5])
@pytest.mark.parametrize("stage", [OutputRegister, SkidBuffer])
def test_a_stage_loses_nothing_and_no_time(stage, pauses):
    moved = flow(stage(BEAT), {"i": [{"data": at} for at in range(50)]}, pauses=pauses)
    assert column(moved["o"], "data") == list(range(50))
    assert pauses or column(moved["o"], "clock") == list(range(1, 51))
