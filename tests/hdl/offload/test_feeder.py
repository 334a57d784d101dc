import random
from dataclasses import replace
from functools import reduce
from operator import xor

import pytest
from amaranth.lib import data

from blocks import trace
from gebr_hdl.offload.feeder import BlockFeeder
from inputs.offload import SHAPE

LAYOUT = data.StructLayout({"data": 128, "id": 3, "last": 1, "is_first": 1, "ends": 1})


@pytest.mark.parametrize("layout", ["br", "punctured"])
def test_each_block_gets_its_column_and_its_rows_and_the_stripe_its_end(layout):
    shape, rng = replace(SHAPE, code=replace(SHAPE.code, layout=layout)), random.Random(1)
    tags = [{"id": 5, "is_first": 1}, {"id": 2, "closes": 1}]
    blocks = [[rng.getrandbits(128) for _ in range(6)] for _ in tags]
    beats, got = [{"data": word} for block in blocks for word in block], []
    beats[-1]["resp"] = 2

    def inputs(read):
        for clock in range(90):
            values = {"o.ready": rng.random() < 0.6}
            if 10 <= clock < 12:
                values |= {"pushes": 1, "tag": tags[clock - 10]}
            yield values | {"r.valid": 1, "r.payload": beats[0] if beats else {}}

    def watch(read):
        if read("r.ready"):
            beats.pop(0)
        got.extend([read("o.payload")] * (read("o.valid") and read("o.ready")))

    busy, fails = zip(
        *trace(BlockFeeder(shape, LAYOUT), inputs, "is_busy", "fails", watch=watch), strict=True
    )
    if layout == "punctured":
        blocks = [[*block, reduce(xor, block)] for block in blocks]
    assert [tuple(beat.values()) for beat in got[:-1]] == [
        (word, tag["id"], at == len(block) - 1, "is_first" in tag, 0)
        for tag, block in zip(tags, blocks, strict=True)
        for at, word in enumerate(block)
    ]
    assert got[-1]["ends"] and sum(fails) == 1
    assert busy.index(1) == 11 and fails.index(1) + 1 < busy.index(0, 11)
