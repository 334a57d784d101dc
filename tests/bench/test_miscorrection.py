"""On codes small enough to go wrong often, the count and the theory must agree."""

import pytest

from bench.miscorrection import gebr_outcomes, gebr_theory, rival_outcomes, rival_theory
from gebr_ref import Code


@pytest.mark.parametrize(("bits", "corrupt"), [(1, 2), (1, 3), (3, 3)])
def test_gebr_goes_wrong_as_often_as_the_theory_says(bits, corrupt):
    code = Code(3, 2, symbol_bits=bits)
    wrong = gebr_outcomes(code, corrupt, 1500)["wrong"] / 1500
    assert wrong == pytest.approx(gebr_theory(code, corrupt), rel=0.25) and wrong


def test_reed_solomon_does_too():
    assert rival_outcomes(60, 2, 2, 1, 100) == {"corrected": 100} and not rival_theory(60, 2, 2, 1)
    wrong = rival_outcomes(60, 2, 1, 3, 1500)["wrong"] / 1500
    assert wrong == pytest.approx(rival_theory(60, 2, 1, 3), rel=0.2)
