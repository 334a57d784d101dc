"""The baseline's coefficient engine, against a matrix inverse."""

import numpy as np
import pytest

from bench.reed_solomon.coefficient_inserter import lagrange
from bench.reed_solomon.coefficients import CoefficientEngine
from bench.reed_solomon.field import GaloisField
from bench.reed_solomon.oracle import invert, multiply
from blocks import simulate
from gebr_ref import Code


@pytest.mark.parametrize("field", [GaloisField(4), GaloisField(8)])
def test_the_engine_gives_each_survivors_weights(field):
    code, erased = Code(10, 4), [13, 7, 4, 0]
    checks = np.array(field.powers(code.columns, code.r), np.uint8)
    weights = multiply(field, invert(field, checks[:, erased]), checks)
    dut, found = CoefficientEngine(field, code, [lagrange(code.r)], offset=1), []

    async def bench(ctx):
        ctx.set(dut.o.ready, 1)
        for column in (1, 12):
            ctx.set(dut.i.payload, {"columns": [*erased, column], "used": 0b1111})
            ctx.set(dut.i.valid, 1)
            await ctx.tick().until(dut.i.ready)
            ctx.set(dut.i.valid, 0)
            (result,) = await ctx.tick().sample(dut.o.payload).until(dut.o.valid)
            found.append([result[at] for at in range(code.r - 1)])

    simulate(dut, bench)
    assert found == weights[1:, [1, 12]].T.tolist()
