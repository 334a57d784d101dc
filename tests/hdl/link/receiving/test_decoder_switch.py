import pytest

from blocks import column, flow, trace
from gebr_hdl.link.receiving.decoder_switch import DecoderSwitch
from inputs.delivering import PACKED, WORD
from link_support import planned


def test_the_switch_gives_odd_rounds_to_the_second_decoder_and_announces_its_columns():
    inputs = {
        "job": [{"group": 1, "column": 5}, {"group": 0, "column": 6}],
        "next_column1": [{"column": 2}],
        "rebuilt1": lambda moved: [{"data": 7, "last": 1}] if moved["descriptor"] else [],
    }
    outputs, held = ("job0", "job1", "descriptor", "body"), {"checker_is_idle": 1}
    moved = flow(DecoderSwitch(*planned(PACKED), WORD), inputs, outputs, held=held)
    assert (column(moved["job0"], "column"), column(moved["job1"], "column")) == ([6], [5])
    assert (column(moved["descriptor"], "place"), column(moved["body"], "data")) == ([2], [7])


@pytest.mark.parametrize(("lead", "waits"), [(-10, 0), (0, 0), (10, 0), (11, 1), (-200, 1)])
def test_only_a_round_past_the_window_waits_for_a_solve(lead, waits):
    solve = {"solve.valid": 1, "solve.payload": {"first": 500, "group": 1}}
    inputs = [solve, *[{"first": 500 + lead, "checker_is_idle": 1}] * 5]
    seen = trace(DecoderSwitch(*planned(PACKED), WORD), inputs, "is_busy", "must_wait")
    assert seen[-1] == (0b10, waits)
