import random

import pytest

from blocks import simulate, trace
from gebr_hdl.common.update_ram import UpdateRam


@pytest.mark.parametrize(("apart", "sees_write"), [(3, False), (4, True)])
def test_a_wide_ram_shows_a_write_to_a_visit_four_clocks_later(apart, sees_write):
    clocks = [{} for _ in range(12)]
    clocks[0] |= {"address": 5, "writes": 1}
    clocks[3] |= {"update": 9}
    clocks[apart] |= {"address": 5}
    clocks[6] |= {"address": 5, "clears": 1}
    seen = trace(UpdateRam(8, 20, 4, free_registers=1), clocks, "word")
    assert (seen[apart + 3] == 9, seen[9]) == (sees_write, 0)


@pytest.mark.parametrize(
    ("words", "revisit"), [(1, 1), (5, 1), (5, 2), (5, 3), (20, 1), (20, 2), (20, 3)]
)
def test_an_update_is_seen_by_the_next_visit(words, revisit):
    dut, rng = UpdateRam(8, words, revisit), random.Random(1)

    async def bench(ctx):
        contents, visits = {}, []
        for _ in range(200):
            recent = [visit[0] for visit in visits[len(visits) - revisit + 1 :]]
            address = rng.choice([a for a in (0, 1, 2, words - 1) if a < words and a not in recent])
            # Block RAM clears two visits or more in a row.
            is_lone = [visit[1] for visit in visits[-2:]] in ([True], [False, True])
            clears = address not in (v[0] for v in visits) or is_lone or rng.random() < 0.2
            visits.append((address, clears, clears or rng.random() < 0.8))
            for port, value in zip((dut.address, dut.clears, dut.writes), visits[-1], strict=True):
                ctx.set(port, value)
            if len(visits) > dut.latency:
                address, clears, writes = visits[-1 - dut.latency]
                assert ctx.get(dut.word) == (0 if clears else contents[address])
                ctx.set(dut.update, update := rng.getrandbits(8))
                contents |= {address: update} if writes else {}
            await ctx.tick()

    simulate(dut, bench)


def test_block_ram_clears_exactly_the_visits_of_a_run():
    clears = [0, 1, 1, 0, 0, 1, 1, 1, 0, 1, 1, 0]
    clocks = [{"writes": 1}, {}, {"update": 9}, *({"clears": bit} for bit in clears), {}, {}]
    assert trace(UpdateRam(8, 20, 3), clocks, "word")[5:] == [9 * (1 - bit) for bit in clears]


def test_an_update_may_come_a_register_later():
    clocks = [{"writes": 1}, {}, {"update": 7}, {"update": 9}, {}, {}, {}]
    assert trace(UpdateRam(8, 20, 4, update_registers=1), clocks, "word")[6] == 9
