import pytest
from amaranth.lib import data

from blocks import column, flow
from gebr_hdl.solver.erasure_locator import ErasureLocator
from gebr_hdl.solver.program import Program
from inputs.solver import CODE, pausing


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


@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_locator_takes_r_erasures_and_no_more_and_wants_columns_below_k(r):
    layout = data.StructLayout({"erased": 6, "odd": 1, "is_bad": 1, "k": 2, "r": 2})
    verdicts = [{"erased": (1 << count) - 1, "k": 3, "r": r} for count in (r, r + 1)]
    verdicts += [{"erased": 1 << j, "k": 2, "r": r} for j in (1, 2)]
    dut = ErasureLocator(Program(CODE, False, True), layout, data_only=True)
    jobs = flow(dut, {"i": verdicts})["o"]
    assert column(jobs, "status") == [0, 1, 0, 0]
    assert column(jobs, "solves") == [(1 << r) - 1, 0, 1, 0]
