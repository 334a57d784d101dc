import pytest

from blocks import trace
from gebr_hdl.common.timer import Timer


@pytest.mark.parametrize("clocks", [1, 4, 5])
def test_a_timer_counts_only_its_ticks_and_starts_again(clocks):
    inputs = [{"ticks": 1}, {"ticks": 0}] * clocks + [{"restarts": 1}, {}]
    assert trace(Timer(clocks), inputs, "is_due") == [0] * (2 * clocks - 1) + [1, 1, 0]
