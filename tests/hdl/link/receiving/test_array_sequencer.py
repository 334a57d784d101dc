import pytest

from blocks import column, flow
from gebr_hdl.link.receiving.array_sequencer import ArraySequencer
from gebr_hdl.solver.program import Op
from gebr_ref import PacketLink
from inputs.receiving import LINK


def test_the_array_sequencer_gives_a_pass_for_each_array_and_claims_what_is_sent():
    orders = [{"op": Op.TURN}, {"op": Op.SEND, "dest": 2, "ends": 1}]
    held = {"start": 10, "arrays": 2}
    moved = flow(
        ArraySequencer(LINK, 5), {"i": orders}, ("o", "next_column"), held=held, watched=("base",)
    )
    assert column(moved["o"], "ends") == [0, 0, 1] and column(moved["next_column"], "column") == [2]
    assert [moved["base"][order["clock"] + 1] for order in moved["o"]] == [10, 10, 15]


@pytest.mark.parametrize("arrays", [1, 2, 3])
def test_every_pass_but_a_turn_and_a_report_is_repeated_for_each_array(arrays):
    ops = [Op.TURN, Op.ADD, Op.REPORT, Op.DIVIDE]
    sequencer = ArraySequencer(PacketLink(3, 2, max_packet=88), 5)
    inputs, held = {"i": [{"op": op} for op in ops]}, {"arrays": arrays}
    moved = flow(sequencer, inputs, ("o", "next_column"), held=held, watched=("is_final",))
    assert column(moved["o"], "op") == [
        Op.TURN,
        *[Op.ADD] * arrays,
        Op.REPORT,
        *[Op.DIVIDE] * arrays,
    ]
    finals = [moved["is_final"][one["clock"] + 1] for one in moved["o"]]
    assert finals == [1, *[0] * (arrays - 1), 1] * 2 and not moved["next_column"]
