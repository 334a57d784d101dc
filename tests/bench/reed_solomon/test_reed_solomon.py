from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from bench import isal
from bench.candidates import Candidate
from bench.rate import measure_rate
from bench.reed_solomon import oracle
from bench.reed_solomon.field import POLYNOMIALS, GaloisField, smallest_field_bits
from bench.reed_solomon.matrices import parity_matrix
from gebr_ref import GebrError

pytestmark = pytest.mark.slow

BLOCK = 10 * 16


@pytest.mark.parametrize(
    ("form", "kind", "options", "block_times", "bits"),
    [
        ("whole", "encoder", {}, [9], 8),
        ("paired", "encoder", {}, [9], 4),
        ("whole", "decoder", {}, [5, 8], 4),
        ("whole", "decoder", {"compact": True}, [9, 9], 4),
        ("whole", "decoder", {"compact": True}, [9, 9], 8),
        ("whole", "decoder", {"late_mask": True}, [12, 9], 4),
        ("in_order", "decoder", {"late_mask": True}, [22, 10], 4),
    ],
)
def test_a_stream_baseline_is_right_at_its_rate(form, kind, options, block_times, bits):
    candidate = Candidate(form, kind, "stream", 5, 4, 8, 11, field_bits=bits, **options)
    for (_, clocks), due in zip(
        measure_rate(candidate, candidate.module(), "icarus"), block_times, strict=True
    ):
        assert due <= clocks / BLOCK < due + 1.2


@pytest.mark.parametrize(
    ("form", "kind"), [("whole", "encoder"), ("paired", "encoder"), ("whole", "decoder")]
)
@pytest.mark.parametrize("bits", [4, 8])
def test_a_parallel_baseline_is_right(form, kind, bits):
    candidate = Candidate(form, kind, "parallel", 5, 4, 2, field_bits=bits)
    assert measure_rate(candidate, candidate.module(), "icarus")[0][1] == 1


@pytest.mark.parametrize(("k", "bits", "bus_bits"), [(20, 5, 15), (62, 7, 14)])
def test_a_long_stripes_baseline_is_right_on_a_bus_of_whole_elements(k, bits, bus_bits):
    """The second has its tables in block RAM."""
    rival = Candidate(
        "whole", "decoder", "stream", k, 3, 16, beats=2, field_bits=bits, compact=True
    )
    assert rival.bus_bits == bus_bits
    block = rival.user_bits / k / bus_bits
    assert k + 3 < measure_rate(rival, rival.module(), "icarus")[0][1] / block < k + 10


def test_a_wrong_baseline_is_caught():
    candidate = Candidate("whole", "encoder", "parallel", 6, 3, 1)
    module = candidate.module()
    wrong = replace(module, verilog=module.verilog.replace("x0 ^ x1 ^ x2 ^ x3", "x0 ^ x1 ^ x2"))
    with pytest.raises(GebrError, match="is wrong"):
        measure_rate(candidate, wrong, "icarus")


@pytest.mark.parametrize(("k", "r", "bits"), [(4, 2, 8), (10, 4, 4)])
def test_the_parallel_encoders_matrix_is_mds_where_it_is_measured(k, r, bits):
    parity = np.array(parity_matrix(GaloisField(bits), k, r), np.uint8)
    minors = [
        parity[list(rows)][:, list(columns)]
        for size in range(1, r + 1)
        for rows in combinations(range(r), size)
        for columns in combinations(range(k), size)
    ]
    # Inverting a singular matrix raises.
    assert all(oracle.invert(GaloisField(bits), minor).any() for minor in minors)


@pytest.mark.parametrize(
    ("form", "kind", "most"), [("whole", "encoder", 175), ("whole", "decoder", 2400)]
)
def test_the_baseline_is_not_a_straw_man(form, kind, most):
    candidate = Candidate(form, kind, "parallel", 10, 4, 1)
    assert candidate._baseline(candidate.core())._schedule.net.luts() <= most


def test_the_oracle_agrees_with_isal():
    matrix = isal.generator_matrix("cauchy", 5, 5)[5:]
    data = np.random.default_rng(1).integers(256, size=(5, 64), dtype=np.uint8)
    assert (oracle.invert(GaloisField(8), matrix) == isal.invert(matrix)).all()
    assert (oracle.multiply(GaloisField(8), matrix, data) == isal.multiply(matrix, data)).all()
    with pytest.raises(GebrError, match="singular"):
        oracle.invert(GaloisField(8), matrix[[0, 1, 2, 3, 0]])


@pytest.mark.parametrize("bits", POLYNOMIALS)
def test_a_field_holds_as_many_columns_as_it_has_powers(bits):
    field = GaloisField(bits)
    assert len({field.power(e) for e in range(field.order)}) == field.order
    assert smallest_field_bits(field.order) == bits < smallest_field_bits(field.order + 1)
