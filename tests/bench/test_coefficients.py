"""The baseline's coefficient engine, against ISA-L's matrix inverse."""

import numpy as np

from bench import isal
from bench.reed_solomon import field
from bench.reed_solomon.coefficients import CoefficientEngine
from bench.reed_solomon.weigher import lagrange
from blocks import simulate
from gebr_ref import Code


def test_the_engine_gives_each_survivors_weights():
    code, erased = Code(10, 4), [13, 7, 4, 0]
    checks = np.array(field.powers(code.columns, code.r), np.uint8)
    weights = isal.multiply(isal.invert(checks[:, erased]), checks)
    dut, found = CoefficientEngine(code, [lagrange(code.r)], offset=1), []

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
