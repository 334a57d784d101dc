import random

import pytest

from blocks import trace
from gebr_hdl.common.fifo import Fifo


@pytest.mark.parametrize("slack", [0, 6])
@pytest.mark.parametrize("frees_at_once", [False, True])
def test_a_fifo_keeps_every_beat_that_was_on_its_way(slack, frees_at_once):
    rng, granted, got = random.Random(1), [0] * slack, []

    def inputs(read):
        for clock in range(600):
            granted.append(read("has_room"))
            is_ready = clock % 100 > 40 and rng.random() < 0.8
            got.extend([read("o.payload")] * (read("o.valid") and is_ready))
            yield {"pushes": granted[clock], "beat": sum(granted[:clock]), "o.ready": is_ready}

    trace(Fifo(10, slack, frees_at_once=frees_at_once), inputs, "has_room")
    assert len(got) > 200 and got == list(range(len(got)))
