import pytest

from gebr_sim.traffic.traffic import traffic_for
from support import stream


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_new_mask_follows_each_breach_though_only_one_pattern_is_the_worst(size):
    cases = traffic_for(stream("decoder", size, size, data_only=True), seed=1).misframed()
    assert len(cases) > 10
    for bad, good in zip(cases[::2], cases[1::2], strict=True):
        assert good.inputs[0]["user"] != bad.inputs[-1]["user"]
        assert good.status == [{"data": 0}]
