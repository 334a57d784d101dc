import pytest

from blocks import trace
from gebr_hdl.common.credits import Credits


@pytest.mark.parametrize(("words", "most"), [(16, 1), (128, 16), (40, 3)])
def test_a_greedy_taker_fills_the_buffer_and_never_more(words, most):
    levels = [0]

    def inputs(read):
        for clock in range(400):
            takes, returns = most * read("has_room"), int(clock % 200 > 80 and levels[-1] > 0)
            levels.append(levels[-1] + takes - returns)
            yield {"takes": takes, "returns": returns}

    trace(Credits(words, most), inputs, "has_room")
    assert words - most < max(levels) <= words
    assert min(levels[100:]) > words - 4 * most - 3
