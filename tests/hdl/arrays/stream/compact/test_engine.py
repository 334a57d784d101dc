import numpy as np
import pytest

import gebr_ref as model
from blocks import column, flow
from gebr_hdl.arrays.stream.compact.engine import CompactEngine
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code
from inputs.compact import job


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
@pytest.mark.parametrize(("at", "length"), [(0, 1), (0, 6), (1, 4), (1, 11), (1, 1)])
def test_a_block_of_the_wrong_length_spoils_only_its_own_stripe(at, length, pauses):
    def spoil(blocks):
        blocks[at] = (blocks[at] * 3)[:length]

    moved, due = decoded(Code(2, 2), 1 + 2 * (at == length), [(0, 3), (1, 2)], pauses, spoil=spoil)
    assert column(moved["status"], "data") == [4, 0]
    assert [(beat["dest"], beat["data"]) for beat in moved["o"]] == due[1]
