import random

import pytest

from blocks import simulate
from gebr_hdl.common.accumulator import Accumulator
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.common.update_ram import UpdateRam


@pytest.mark.parametrize(("beats", "rows"), [(1, 1), (2, 1), (1, 3), (3, 5), (1, 17), (20, 1)])
def test_an_accumulator_keeps_each_word_for_the_next_pass_unless_it_clears(beats, rows):
    dut, size, rng = Accumulator(SymbolFormat(8, beats), rows), beats * rows, random.Random(1)

    async def bench(ctx):
        await ctx.tick().repeat(UpdateRam.latency)
        assert ctx.get(dut.ready)
        ring = [0] * size
        for clears_next in (0, 0, 1, 1, 0, 1, 0):
            ctx.set(dut.clears_next, clears_next)
            for at in range(size):
                ctx.set(dut.step, 0)
                while rng.random() < 0.3:
                    await ctx.tick()
                assert ctx.get(dut.word) == ring[at]
                ring[at] = rng.getrandbits(8)
                ctx.set(dut.update, ring[at])
                ctx.set(dut.step, 1)
                await ctx.tick()
            ring = [0] * size if clears_next else ring

    simulate(dut, bench)
