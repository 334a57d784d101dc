import random

import pytest

from blocks import simulate
from gebr_hdl.common.population import PopulationCount


@pytest.mark.parametrize("width", [1, 4, 5, 14, 70])
def test_a_population_count(width):
    dut, rng = PopulationCount(width), random.Random(1)
    words = [0, (1 << width) - 1, *(rng.getrandbits(width) for _ in range(20))]

    async def bench(ctx):
        for at, word in enumerate(words + [0] * dut.latency):
            ctx.set(dut.bits, word)
            if at >= dut.latency:
                assert ctx.get(dut.count) == words[at - dut.latency].bit_count()
            await ctx.tick()

    simulate(dut, bench)
