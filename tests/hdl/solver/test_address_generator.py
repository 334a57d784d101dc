from collections import Counter

import numpy as np
import pytest

from blocks import plain, simulate
from gebr_hdl.solver.address_generator import AddressGenerator, steps_of
from gebr_hdl.solver.program import Op, Pass
from gebr_ref import Code
from inputs.solver import CODE


@pytest.mark.parametrize(
    ("code", "distance"), [(CODE, 3), (Code(6, 3, p=3, tau=3), 3), (Code(3, 2, p=5, tau=4), 2)]
)
@pytest.mark.parametrize(
    "one", [Pass(Op.DIVIDE, 1, is_seeded=True), Pass(Op.SEND), Pass(Op.TURN, 1), Pass(Op.REPORT)]
)
def test_the_address_generator_visits_each_word_once(code, distance, one):
    dut, moves = AddressGenerator(code, 2), []

    async def bench(ctx):
        ctx.set(
            dut.i.payload,
            {"op": one.op, "source": one.source, "is_seeded": 1, "distance": distance},
        )
        ctx.set(dut.i.valid, 1)
        for _ in range(100):
            await ctx.tick()
            ctx.set(dut.i.valid, 0)
            moves.append(plain(ctx.get(dut.move)))

    simulate(dut, bench)
    assert Counter(move["op"] for move in moves if move["op"]) == steps_of(code, 2, one)
    assert [bool(move["op"]) for move in moves].index(True) + 1 == AddressGenerator.latency
    place, visited = 0, []
    for move in moves:
        visited += [(place, move["beat"])] * (move["op"] in (Op.DIVIDE, Op.SEND))
        place = move["amount"] if move["jumps"] else (place - move["amount"]) % code.n
    assert not visited or sorted(visited) == list(np.ndindex(code.n, 2))
