from collections import Counter

import numpy as np
import pytest
from amaranth.lib import data

import gebr_ref as model
from blocks import column, flow, latency, plain, simulate
from gebr_hdl.arrays.stream.engine import DecoderEngine, bank_type
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.solver.address_generator import AddressGenerator, steps_of
from gebr_hdl.solver.bank import Storage
from gebr_hdl.solver.erasure_locator import ErasureLocator
from gebr_hdl.solver.program import Op, Pass, Program
from gebr_hdl.solver.rotator import Rotator
from gebr_hdl.solver.sequencer import Sequencer
from gebr_ref import Code

CODE, SYMBOL = Code(3, 3), SymbolFormat(8, 3)
ARRAY = model.encode(CODE, np.random.default_rng(1).integers(256, size=(3, 6, 3)))
BEAT = data.StructLayout(
    {"data": 8, "beat": 2, "rows": data.ArrayLayout(3, 3), "is_first": 1, "ends": 1}
)
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def job(program, erased):
    used = (1 << len(erased)) - 1
    enables = program.enables(used, used, 7)._asdict()
    columns = [*sorted(erased, reverse=True), 0, 0, 0][:3]
    return {"columns": columns} | {name: enables[name] & 7 for name in enables if name != "reports"}


def stripe(array, erased):
    survivors = [j for j in range(6) if j not in erased]
    return [
        {
            "data": int(array[j, u, beat]),
            "beat": beat,
            "rows": [(u + l * j) % 7 for l in range(3)],
            "is_first": j == survivors[0],
            "ends": (j, u, beat) == (survivors[-1], 6, 2),
        }
        for j in survivors
        for u, beat in np.ndindex(7, 3)
    ]


@pausing
def test_the_locator(pauses):
    program = Program(CODE, False, True)
    layout = data.StructLayout({"erased": 6, "odd": 6, "is_bad": 1, "k": 2, "r": 2})
    verdicts = [
        {"erased": 0b101001, "k": 3, "r": 3},
        {"erased": 0b000011, "k": 1, "r": 2, "odd": 4},
        {"erased": 0b000011, "k": 3, "r": 1, "odd": 4},
        {"erased": 0b000001, "k": 3, "r": 3, "is_bad": 1},
    ]
    jobs = flow(ErasureLocator(program, layout, data_only=True), {"i": verdicts}, pauses=pauses)[
        "o"
    ]
    assert column(jobs, "columns")[:2] == [[5, 3, 0], [1, 0, 0]]
    assert column(jobs, "solves") == [0b100, 0b010, 0, 0]
    assert column(jobs, "status") == [0, 2, 1, 4]
    assert pauses or jobs[0]["clock"] == ErasureLocator.latency_for(CODE)


@pausing
@pytest.mark.parametrize("checks", [False, True])
@pytest.mark.parametrize("is_chained", [False, True])
def test_the_sequencer_follows_the_program(is_chained, checks, pauses):
    program, patterns = Program(CODE, checks, is_chained), [(0, 2, 5), (), (1, 4), (3,)]
    moved = flow(Sequencer(program), {"i": [job(program, p) for p in patterns]}, pauses=pauses)
    instructions = iter(moved["o"])
    for erased in patterns:
        passes, columns = program.run(len(erased), len(erased)), [*erased[::-1], CODE.n]
        for at, (one, is_fused) in enumerate(passes, 1):
            instruction = next(instructions)
            assert [instruction[name] for name in ("op", "source", "target")] == [*one[:3]]
            assert (instruction["is_fused"], instruction["ends"]) == (is_fused, at == len(passes))
            if one.op in (Op.TURN, Op.DIVIDE):
                assert instruction["distance"] == columns[one.base] - columns[one.column]
    assert next(instructions, None) is None
    assert pauses or latency(moved) == Sequencer.latency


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


def test_the_rotator_keeps_a_turn_for_each_slot_until_the_stripe_ends():
    dut = Rotator(CODE, 1)
    moves = [{"jumps": 1, "amount": 2}, {"turns": 6}, {"turns": 4, "jumps": 1}, {"amount": 1}]
    moves += [{"ends": 1}, {}]

    async def bench(ctx):
        rows = []
        for move in moves:
            ctx.set(dut.move, move)
            await ctx.tick()
            rows.append(plain(ctx.get(dut.command.rows)))
        assert rows[3:] == [[0, 5, 3], [1, 6, 4], [1, 1, 1]]

    simulate(dut, bench)


@pytest.mark.parametrize("lanes", [0, 3])
@pytest.mark.parametrize("are_far", [False, True])
def test_a_bank_sums_the_syndromes_and_sends_them(lanes, are_far):
    storage = Storage(CODE, SYMBOL, lanes, are_far=are_far)
    dut, beats = bank_type(storage)(storage, BEAT), stripe(ARRAY, (0, 1, 4))
    lost = ARRAY * np.isin(range(6), (0, 1, 4))[:, None, None]

    async def bench(ctx):
        for at in range(len(beats) + 8):
            ctx.set(dut.accumulates, at < len(beats))
            ctx.set(dut.beat_valid, at < len(beats))
            ctx.set(dut.beat, beats[at % len(beats)])
            ctx.set(dut.data, beats[(at - dut.data_delay) % len(beats)]["data"])
            await ctx.tick()
        commands = [
            {"op": Op.SEND, "source": l, "rows": [u] * 3, "beat": beat, "restarts": 1}
            for l, u, beat in np.ndindex(3, 7, storage.beats)
        ]
        sent = {}
        for clock in range(80):
            ctx.set(dut.command, commands[0] if commands else {})
            commands = commands[ctx.get(dut.ready) :]
            if ctx.get(dut.label.op) == Op.SEND:
                sent[clock] = ctx.get(dut.word)
            await ctx.tick()
        assert list(sent.values()) == model.syndromes(CODE, lost).ravel().tolist()
        assert list(sent) == list(range(dut.latency, dut.latency + 63))

    simulate(dut, bench)


@pausing
@pytest.mark.parametrize(("lanes", "takes_turns"), [(0, False), (0, True), (3, True)])
def test_an_engine_decodes_one_stripe_after_another(lanes, takes_turns, pauses):
    program, patterns = Program(CODE, True, not lanes), [(0, 2, 5), (), (1, 4)]
    corrupt = ARRAY.copy()
    corrupt[3, 2, 1] ^= 1
    beats = [b for p in patterns for b in stripe(ARRAY if p else corrupt, p)]
    dut = DecoderEngine(program, Storage(CODE, SYMBOL, lanes), BEAT, takes_turns)
    inputs = {"i": beats, "job": [job(program, p) for p in patterns]}
    moved = flow(dut, inputs, ["o", "status"], pauses=pauses, quiet=200)
    blocks = [beat for beat in moved["o"] if not beat["is_empty"]]
    assert column(blocks, "data") == ARRAY[[0, 2, 5, 1, 4]].ravel().tolist()
    assert column(blocks[20::21], "dest") == [0, 2, 5, 1, 4]
    assert sum(column(moved["o"], "ends")) == 2 + takes_turns
    assert column(moved["status"], "data") == [0, 2, 0]


@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_locator_takes_r_erasures_and_no_more_and_wants_columns_below_k(r):
    layout = data.StructLayout({"erased": 6, "odd": 1, "is_bad": 1, "k": 2, "r": 2})
    verdicts = [{"erased": (1 << count) - 1, "k": 3, "r": r} for count in (r, r + 1)]
    verdicts += [{"erased": 1 << j, "k": 2, "r": r} for j in (1, 2)]
    dut = ErasureLocator(Program(CODE, False, True), layout, data_only=True)
    jobs = flow(dut, {"i": verdicts})["o"]
    assert column(jobs, "status") == [0, 1, 0, 0]
    assert column(jobs, "solves") == [(1 << r) - 1, 0, 1, 0]
