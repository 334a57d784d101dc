"""The compact engine and its blocks."""

from collections import Counter

import numpy as np
import pytest

import gebr_ref as model
from blocks import column, flow, trace
from gebr_hdl.arrays.stream.compact.bank import CompactBank
from gebr_hdl.arrays.stream.compact.engine import CompactEngine
from gebr_hdl.arrays.stream.compact.layouts import PassKind
from gebr_hdl.arrays.stream.compact.plan import solve_passes
from gebr_hdl.arrays.stream.compact.sequencer import CompactSequencer
from gebr_hdl.arrays.stream.compact.stepper import Stepper
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code


def job(code, erased, wanted=None):
    unwanted = len(erased) - len(erased[:wanted])
    columns = [*reversed(erased), *[0] * code.r][: code.r]
    return {"columns": columns, "solves": (1 << len(erased)) - (1 << unwanted)}


@pytest.mark.parametrize("layout", ["full", "br"])
def test_the_sequencer_gives_the_passes_that_the_plan_counts(layout):
    code = Code(3, 4, layout=layout)
    jobs = [((0, 2, 3, 6), 4), ((5,), 1), ((1, 4, 6), 2), ((1, 2), 2)]
    passes = iter(
        flow(CompactSequencer(code), {"i": [job(code, *j) for j in jobs]}, pauses=0.3)["o"]
    )
    for erased, wanted in jobs:
        due = solve_passes(code, 1, len(erased), wanted)
        given = [next(passes) for _ in due]
        assert column(given, "kind") == [kind for kind, _ in due]
        sends = [one for one in given if one["kind"] == PassKind.SEND]
        assert column(sends, "dest") == list(erased[:wanted])
        assert column(sends, "ends") == [0] * (wanted - 1) + [1]
        divisions = [one for one in given if one["kind"] == PassKind.DIVIDE]
        pairs = [(a, b) for a in erased[:wanted] for b in erased if b > a]
        assert column(divisions, "distance") == [(a - b) % code.n for a, b in pairs]
        assert column(divisions, "is_seeded") == [
            layout == "full" or b < erased[-1] for _, b in pairs
        ]
    assert next(passes, None) is None


def stepped(code, beats, one):
    """The steps of one pass, each with the rows that it finds; and the rows that they leave."""
    dut = Stepper(code, beats, code.n)

    def inputs(read):
        yield from [{}] * 3
        while not read("i.ready"):
            yield {"i.valid": 1, "i.payload": one}
        yield {"i.valid": 1, "i.payload": one}
        yield {}

    rows, steps = np.zeros(code.r, int), []
    for step in trace(dut, inputs, "step")[3:]:
        steps.append(step | {"row": rows[0]})
        rows = (rows + (step["moves"] >> np.arange(code.r) & 1) * step["amount"]) % code.n
    return steps, rows.tolist()


@pytest.mark.parametrize("p", [3, 5, 67])
@pytest.mark.parametrize("is_seeded", [0, 1])
def test_a_division_writes_each_word_once_and_leaves_slot_0_a_step_behind(p, is_seeded):
    one = {"kind": PassKind.DIVIDE, "distance": p - 1, "is_seeded": is_seeded}
    steps, rows = stepped(Code(1, 2, p=p), 2, one)
    written = Counter((step["row"], step["beat"]) for step in steps if step["writes"])
    assert written == Counter(np.ndindex(p, 2)) and rows == [1, 0]
    assert sum(column(steps, "sums")) == 2 * (p + (p - 1) // 2 * is_seeded - 1)


@pytest.mark.parametrize(("layout", "first"), [("full", 0), ("br", 1), ("punctured", 1)])
def test_a_block_is_sent_in_order_past_the_omitted_row(layout, first):
    steps, rows = stepped(Code(2, 2, layout=layout), 3, {"kind": PassKind.SEND})
    sent = [step for step in steps if step["sends"]]
    assert [(step["row"], step["beat"]) for step in sent] == list(np.ndindex(5, 3))[3 * first :]
    assert column(sent, "last") == [0] * (len(sent) - 1) + [1] and rows == [0, 0]


@pytest.mark.parametrize(
    ("span", "delays", "turns"),
    [(7, 7, [0, 1, 2, 3]), (7, 3, [1, 2, 3, 3]), (3, 0, [2, 2, 2, 2]), (0, 0, [0, 0, 0, 0])],
)
def test_a_rotation_turns_each_slot_once_a_clock_after_its_delay(span, delays, turns):
    one = {"kind": PassKind.ROTATE, "distance": 2, "span": span, "delays": delays}
    assert stepped(Code(3, 4), 1, one)[1] == [2 * count for count in turns]


def test_the_bank_adds_the_bus_and_the_slot_above_and_holds_while_it_waits():
    def visit(route, step=(), **bus):
        """With two idle steps, after which the word may be read again."""
        first = {"advance": 1, "route": route, "step": {"writes": 1, **dict(step)}}
        return [first, {"advance": 1} | bus, {"advance": 1}]

    inputs = [
        {"advance": 1, "step": {"rewinds": 1}},
        *visit({"writes": 3, "clears": 3}, loads=1, data=3),
        *visit({"writes": 2}, loads=1, data=5),
        *visit({"writes": 1, "chains": 1}),
        *visit({"clears": 1, "chains": 1}, {"moves": 2, "amount": 1}),
        *visit({}, {"moves": 2, "amount": 2})[:2],
        {"loads": 1, "data": 8},
        {"advance": 1, "step": {}, "route": {"chains": 1}},
        {"advance": 1, "sums": 1},
        {},
    ]
    words = trace(CompactBank(Code(1, 2), SymbolFormat(8, 1)), inputs, "word")
    assert words[3:16:3] == [3, 3 ^ 5, 3 ^ 6, 6, 5] and words[16:] == [5 ^ 8, 5, 5 ^ 5 ^ 6]


def decoded(code, beats, stripes, pauses=0, takes_turns=False, spoil=lambda blocks: None):
    """What an engine makes of these patterns of erasures in one array, and what it should."""
    data = np.random.default_rng(1).integers(256, size=(code.k, code.data_rows, beats))
    array = model.encode(code, data).reshape(code.columns, -1).tolist()
    inputs = []
    for erased in stripes:
        survivors = [j for j in reversed(range(code.columns)) if j not in erased]
        blocks = [
            [{"data": word, "id": j, "is_first": j == survivors[0]} for word in array[j]]
            for j in survivors
        ]
        if not inputs:
            spoil(blocks)
        inputs += [b | {"last": at == len(one)} for one in blocks for at, b in enumerate(one, 1)]
        inputs.append({"ends": 1})
    dut = CompactEngine(code, SymbolFormat(8, beats), code.stored_rows, takes_turns)
    jobs = [job(code, erased) for erased in stripes]
    moved = flow(dut, {"i": inputs, "job": jobs}, ["o", "status"], pauses=pauses, quiet=250)
    return moved, [[(j, word) for j in erased for word in array[j]] for erased in stripes]


@pytest.mark.parametrize(
    ("code", "beats", "pauses", "takes_turns"),
    [(Code(3, 4), 1, 0, False), (Code(3, 4, layout="br"), 2, 0.5, True)],
)
def test_an_engine_decodes_any_number_of_erasures(code, beats, pauses, takes_turns):
    stripes = [(0, 2, 3, 6), (), (5,), (1, 4, 6), (1, 2)]
    moved, due = decoded(code, beats, stripes, pauses, takes_turns)
    sent, size = [b for b in moved["o"] if not b["is_empty"]], code.stored_rows * beats
    assert [(beat["dest"], beat["data"]) for beat in sent] == [one for s in due for one in s]
    assert column(sent, "last") == ([0] * (size - 1) + [1]) * 10
    assert [at for at, beat in enumerate(sent, 1) if beat["ends"]] == [
        size * n for n in (4, 5, 8, 10)
    ]
    assert len(moved["o"]) - len(sent) == takes_turns
    assert column(moved["status"], "data") == [0] * 5


@pytest.mark.parametrize("pauses", [0, 0.5])
@pytest.mark.parametrize(("at", "length"), [(0, 1), (0, 6), (1, 4), (1, 11)])
def test_a_block_of_the_wrong_length_spoils_only_its_own_stripe(at, length, pauses):
    def spoil(blocks):
        blocks[at] = (blocks[at] * 3)[:length]

    moved, due = decoded(Code(2, 2), 1, [(0, 3), (1, 2)], pauses, spoil=spoil)
    assert column(moved["status"], "data") == [4, 0]
    assert [(beat["dest"], beat["data"]) for beat in moved["o"]] == due[1]
