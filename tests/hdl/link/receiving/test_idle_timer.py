import pytest

from blocks import trace
from gebr_hdl.link.receiving.idle_timer import IdleTimer, gap_clocks
from inputs import bounds
from inputs.receiving import SYMBOL


@pytest.mark.parametrize("is_closed", [0, 1])
def test_the_idle_timer_gives_up_after_one_timeout_or_those_of_an_open_round(is_closed):
    inputs = [{"ticks": 1, "is_closed": is_closed, "new_frame": at == 40} for at in range(300)]
    waited = trace(IdleTimer(SYMBOL, 50, 3), inputs, "timed_out").index(1) - 40 - gap_clocks(SYMBOL)
    assert waited - 50 * (1 if is_closed else 3) in range(6)


@pytest.mark.parametrize("timeout", [1, 16, 17])
def test_the_idle_timer_waits_the_gap_and_is_armed_again_by_a_frame(timeout):
    gap = gap_clocks(bounds.SYMBOL)
    ticking = [{"ticks": 1, "is_closed": 1}] * (gap + timeout + 3)
    inputs = [{}] * 50 + ticking + [{"timeout_taken": 1}, *ticking, {"good_frame": 1}, *ticking]
    seen = trace(IdleTimer(bounds.SYMBOL, timeout, 2), inputs, "gap_elapsed", "timed_out")
    elapsed, timed_out = zip(*seen, strict=True)
    assert (elapsed.index(1), timed_out.index(1)) == (50 + gap, 50 + gap + timeout + 1)
    assert not any(timed_out[51 + len(ticking) : 52 + 2 * len(ticking)]) and timed_out[-1]
