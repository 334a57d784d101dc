from dataclasses import replace
from itertools import combinations

import pytest

from bench import isal
from bench.candidates import Candidate
from bench.pace import pace
from gebr_ref import GebrError

BLOCK = 10 * 16


@pytest.mark.parametrize(
    ("form", "kind", "options", "block_times"),
    [
        ("whole", "encoder", {}, [9]),
        ("free", "decoder", {}, [5, 8]),
        ("whole", "decoder", {}, [5, 8]),
        ("whole", "decoder", {"compact": True}, [9, 9]),
        ("whole", "decoder", {"late_mask": True}, [12, 9]),
        ("in_order", "decoder", {"late_mask": True}, [22, 10]),
    ],
)
def test_a_stream_baseline_agrees_with_isal_at_its_rate(form, kind, options, block_times):
    candidate = Candidate(form, kind, "stream", 5, 4, 8, 11, **options)
    for (_, clocks), due in zip(
        pace(candidate, candidate.module(), "icarus"), block_times, strict=True
    ):
        assert due <= clocks / BLOCK < due + 1.2


@pytest.mark.parametrize(
    ("form", "kind"), [("whole", "encoder"), ("whole", "decoder"), ("free", "decoder")]
)
def test_a_parallel_baseline_agrees_with_isal(form, kind):
    candidate = Candidate(form, kind, "parallel", 5, 4, 2)
    assert pace(candidate, candidate.module(), "icarus")[0][1] == 1


def test_a_wrong_baseline_is_caught():
    candidate = Candidate("whole", "encoder", "parallel", 6, 3, 1)
    module = candidate.module()
    wrong = replace(module, verilog=module.verilog.replace("x0 ^ x1 ^ x2 ^ x3", "x0 ^ x1 ^ x2"))
    with pytest.raises(GebrError, match="is wrong"):
        pace(candidate, wrong, "icarus")


@pytest.mark.parametrize(("k", "r"), [(4, 2), (10, 4), (20, 4)])
def test_the_parallel_encoders_matrix_is_mds_where_it_is_measured(k, r):
    parity = isal.generator_matrix("powers", k, r)[k:]
    minors = [
        parity[list(rows)][:, list(columns)]
        for size in range(1, r + 1)
        for rows in combinations(range(r), size)
        for columns in combinations(range(k), size)
    ]
    # Inverting a singular matrix raises.
    assert all(isal.invert(minor).any() for minor in minors)


@pytest.mark.parametrize(
    ("form", "kind", "most"), [("whole", "encoder", 175), ("free", "decoder", 1250)]
)
def test_the_baseline_is_not_a_straw_man(form, kind, most):
    candidate = Candidate(form, kind, "parallel", 10, 4, 1)
    assert candidate._baseline(candidate.core())._schedule.net.luts() <= most
