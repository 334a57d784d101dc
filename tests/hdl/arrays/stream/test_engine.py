import pytest

from blocks import column, flow
from gebr_hdl.arrays.stream.engine import DecoderEngine
from gebr_hdl.solver.bank import Storage
from gebr_hdl.solver.program import Program
from inputs.solver import ARRAY, BEAT, CODE, SYMBOL, job, pausing, stripe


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
