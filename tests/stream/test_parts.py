import random

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import data

from blocks import column, flow, latency, simulate
from gebr_hdl.common.counter import BeatCounter, Counter
from gebr_hdl.common.lookup import at_least, one_hot_choice, picked
from gebr_hdl.common.modular import doubled, incremented, negated_mod, stepped_back, subtracted_mod
from gebr_hdl.common.population import PopulationCount
from gebr_hdl.common.rotating_accumulator import RotatingAccumulator
from gebr_hdl.common.round_robin import RoundRobinDemux, RoundRobinMux
from gebr_hdl.common.stages import OutputRegister, SkidBuffer
from gebr_hdl.common.symbol_format import SymbolFormat, index_bits
from gebr_hdl.common.update_ram import UpdateRam


@pytest.mark.parametrize("n", [2, 3, 17, 31, 33, 67, 521])
def test_arithmetic_on_rows(n):
    a, b, rng = Signal(index_bits(n)), Signal(index_bits(n)), random.Random(n)
    results = [
        incremented(a, n, 3),
        subtracted_mod(a, b, n),
        stepped_back(a, b, n),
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
            due = [x + 3, x - y, x - y, 2 * x, -x]
            assert [*map(ctx.get, results)] == [*(value % n for value in due), x >= n // 2]

    simulate(Module(), bench)


def test_choices():
    index, options = Signal(3), [7, 1, 12, 4, 9]

    async def bench(ctx):
        for at, option in enumerate(options):
            ctx.set(index, at)
            assert ctx.get(picked(index, options)) == option
            assert ctx.get(one_hot_choice((1 << index)[:5], options)) == option

    simulate(Module(), bench)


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
            clears = all(address != visit[0] for visit in visits) or rng.random() < 0.2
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


BEAT = data.StructLayout({"data": 8, "ends": 1, "is_empty": 1})


@pytest.mark.parametrize("pauses", [0, 0.5])
@pytest.mark.parametrize("stage", [OutputRegister, SkidBuffer])
def test_a_stage_loses_nothing_and_no_time(stage, pauses):
    moved = flow(stage(BEAT), {"i": [{"data": at} for at in range(50)]}, pauses=pauses)
    assert column(moved["o"], "data") == list(range(50))
    assert pauses or column(moved["o"], "clock") == list(range(1, 51))


@pytest.mark.parametrize("pauses", [0, 0.5])
def test_a_demux_gives_each_stripe_to_the_next_engine(pauses):
    beats = [{"data": at, "ends": at % 2} for at in range(8)]
    moved = flow(RoundRobinDemux(BEAT, 3), {"i": beats}, ["o0", "o1", "o2"], pauses=pauses)
    assert [column(moved[f"o{way}"], "data") for way in range(3)] == [[0, 1, 6, 7], [2, 3], [4, 5]]


@pytest.mark.parametrize("pauses", [0, 0.5])
def test_a_mux_keeps_the_order_and_drops_empty_turns(pauses):
    inputs = {
        "i0": [{"data": 1}, {"data": 2, "ends": 1}, {"data": 4, "ends": 1}],
        "i1": [{"data": 9, "ends": 1, "is_empty": 1}, {"data": 5, "ends": 1}],
        "i2": [{"data": 3, "ends": 1}],
    }
    moved = flow(RoundRobinMux(BEAT, data.StructLayout({"data": 8}), 3), inputs, pauses=pauses)
    assert column(moved["o"], "data") == [1, 2, 3, 4, 5]
    assert pauses or latency(moved, "i0") == RoundRobinMux.latency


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
