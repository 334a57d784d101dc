import random

import pytest
from amaranth.hdl import Module, Signal

from blocks import simulate
from gebr_hdl.common.lookup import at_least
from gebr_hdl.common.modular import doubled, incremented, negated_mod, subtracted_mod
from gebr_hdl.common.symbol_format import index_bits


@pytest.mark.parametrize("n", [2, 3, 17, 31, 33, 67, 521])
def test_arithmetic_on_rows(n):
    a, b, rng = Signal(index_bits(n)), Signal(index_bits(n)), random.Random(n)
    results = [
        incremented(a, n, 3),
        subtracted_mod(a, b, n),
        doubled(a, n),
        negated_mod(a, n),
        at_least(a, n // 2),
    ]

    async def bench(ctx):
        for x, y in [
            (0, 0),
            (0, n - 1),
            (n - 1, 0),
            *(rng.choices(range(n), k=2) for _ in range(40)),
        ]:
            ctx.set(a, x)
            ctx.set(b, y)
            due = [x + 3, x - y, 2 * x, -x]
            assert [*map(ctx.get, results)] == [*(value % n for value in due), x >= n // 2]

    simulate(Module(), bench)


@pytest.mark.parametrize("modulus", [1, 2, 5, 8, 16, 17, 32, 63, 64, 65])
def test_a_step_wraps_at_the_modulus_and_a_comparison_turns_at_its_bound(modulus):
    value = Signal(index_bits(modulus))
    bounds = (0, 1, modulus - 1, modulus, 1 << len(value))

    async def bench(ctx):
        for x in range(modulus):
            ctx.set(value, x)
            for by in (1, -1):
                assert ctx.get(incremented(value, modulus, by)) == (x + by) % modulus
            assert [ctx.get(at_least(value, b)) for b in bounds] == [x >= b for b in bounds]

    simulate(Module(), bench)
