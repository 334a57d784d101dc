from collections import Counter

import numpy as np
import pytest

from blocks import column, trace
from gebr_hdl.arrays.stream.compact.layouts import PassKind
from gebr_hdl.arrays.stream.compact.stepper import Stepper
from gebr_ref import Code


def stepped(code, beats, one):
    """The steps of one pass, each with the rows that it finds; and the rows that they leave."""
    dut = Stepper(code, beats, code.n)

    def inputs(read):
        yield from [{}] * 3
        while not read("i.ready"):
            yield {"i.valid": 1, "i.payload": one, "may_send": 1}
        yield from [{"i.payload": one}] * (1 + dut.latency)

    rows, steps = np.zeros(code.r, int), []
    for step in trace(dut, inputs, "step")[2 + dut.latency :]:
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
