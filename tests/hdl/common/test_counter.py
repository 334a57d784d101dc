import random

import pytest

from blocks import simulate
from gebr_hdl.common.counter import BeatCounter, Counter
from gebr_hdl.common.symbol_format import SymbolFormat


@pytest.mark.parametrize("limit", [1, 2, 5, 8, 70])
def test_a_counters_flags_follow_its_value(limit):
    dut, rng = Counter(limit, middle=range(limit // 3, limit // 2 + 1)), random.Random(1)

    async def bench(ctx):
        value = 0
        for _ in range(5 * limit):
            step = rng.random() < 0.7
            ctx.set(dut.step, step)
            assert ctx.get(dut.value) == value
            assert ctx.get(dut.middle) == (limit // 3 <= value <= limit // 2)
            assert ctx.get(dut.wraps) == (step and value == limit - 1)
            value = (value + step) % limit
            await (ctx.tick() if limit > 1 else ctx.delay(1e-6))

    simulate(dut, bench)


def test_a_position_goes_through_the_beats_of_each_row():
    dut = BeatCounter(SymbolFormat(8, 3), 4, is_late=range(2, 4))

    async def bench(ctx):
        ctx.set(dut.step, 1)
        for at in range(30):
            row, beat = divmod(at % 12, 3)
            ports = (dut.row, dut.beat, dut.opens_row, dut.ends_row, dut.is_late, dut.last)
            assert [*map(ctx.get, ports)] == [
                row,
                beat,
                beat == 0,
                beat == 2,
                row >= 2,
                at % 12 == 11,
            ]
            await ctx.tick()

    simulate(dut, bench)
