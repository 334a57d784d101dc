import random

import pytest

from blocks import trace
from gebr_hdl.common.fifo import Fifo


@pytest.mark.parametrize("slack", [0, 6])
@pytest.mark.parametrize("reads_ahead", [False, True])
def test_a_fifo_keeps_every_beat_that_was_on_its_way(slack, reads_ahead):
    rng, granted, got = random.Random(1), [0] * slack, []

    def inputs(read):
        for clock in range(600):
            granted.append(read("has_room"))
            is_ready = clock % 100 > 40 and rng.random() < 0.8
            got.extend([read("o.payload")] * (read("o.valid") and is_ready))
            yield {"pushes": granted[clock], "beat": sum(granted[:clock]), "o.ready": is_ready}

    trace(Fifo(10, slack, reads_ahead=reads_ahead), inputs, "has_room")
    assert len(got) > 200 and got == list(range(len(got)))
