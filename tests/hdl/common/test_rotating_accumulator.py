import random

import pytest

from blocks import simulate
from gebr_hdl.common.rotating_accumulator import RotatingAccumulator
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.common.update_ram import UpdateRam


def test_a_rotating_accumulator_step_that_keeps_writes_nothing():
    dut = RotatingAccumulator(SymbolFormat(8, 3), rows=1)

    async def bench(ctx):
        await ctx.tick().until(dut.ready)
        ctx.set(dut.step, 1)
        for at in range(12):
            assert ctx.get(dut.words[0]) == (at >= 3) * (1 + at % 3 + 6 * (at >= 9))
            ctx.set(dut.updates[0], 1 + at)
            ctx.set(dut.keeps, at // 3 % 2)
            await ctx.tick()

    simulate(dut, bench)


@pytest.mark.parametrize(("beats", "rows"), [(1, 1), (2, 1), (1, 3), (3, 5), (1, 17), (20, 1)])
def test_a_rotating_accumulator_turns_and_clears(beats, rows):
    turns, rng = (0, rows - 1), random.Random(1)
    dut, size = RotatingAccumulator(SymbolFormat(8, beats), rows, turns), beats * rows

    async def bench(ctx):
        await ctx.tick().repeat(UpdateRam.latency)
        assert ctx.get(dut.ready)
        rings = [[0] * size for _ in turns]
        for lap in range(8):
            ctx.set(dut.clears_next, clears_next := lap % 4)
            for at in range(size):
                ctx.set(dut.step, 0)
                while rng.random() < 0.3:
                    await ctx.tick()
                for ring, word, update in zip(rings, dut.words, dut.updates, strict=True):
                    assert ctx.get(word) == ring[at]
                    ring[at] = rng.getrandbits(8)
                    ctx.set(update, ring[at])
                ctx.set(dut.step, 1)
                await ctx.tick()
            rings = [
                [0] * size if clears_next >> l & 1 else ring[turn * beats :] + ring[: turn * beats]
                for l, (ring, turn) in enumerate(zip(rings, turns, strict=True))
            ]

    simulate(dut, bench)
