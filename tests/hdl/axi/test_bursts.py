import pytest

from blocks import flow
from gebr_hdl.axi.bursts import BeatWalker
from gebr_sim.axi.bursts import Burst
from inputs.axi import SHAPE, request_of, some_bursts


@pytest.mark.parametrize("pauses", [0, 0.4])
def test_each_beat_is_where_the_specification_puts_it(pauses):
    bursts = some_bursts(60)
    walker = BeatWalker(SHAPE.user, SHAPE.user.address_bits, SHAPE.line_shift)
    beats = flow(walker, {"i": [request_of(one) for one in bursts]}, pauses=pauses)["o"]
    wanted = []
    for burst in bursts:
        lines = [span.start // 16 for span in burst.spans()]
        for span, line, after in zip(burst.spans(), lines, [*lines[1:], None], strict=True):
            wanted.append((burst.tag, line, span.start // 8 % 2, after is None, after != line))
    assert [tuple(beat.values())[:-1] for beat in beats] == wanted


def test_bursts_of_two_beats_follow_each_other_with_no_gap():
    walker = BeatWalker(SHAPE.user, SHAPE.user.address_bits, SHAPE.line_shift)
    beats = flow(walker, {"i": [request_of(Burst(0, 2, 8))] * 10})["o"]
    assert beats[-1]["clock"] - beats[0]["clock"] == 19
