import pytest

from blocks import flow, latency
from gebr_hdl.solver.program import Op, Program
from gebr_hdl.solver.sequencer import Sequencer
from inputs.solver import CODE, job, pausing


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
