import pickle
from itertools import combinations

import numpy as np
import pytest

from gebr_ref import Code, ColumnLayout, ParameterError, null_solution
from gebr_ref.plan import alternatives
from ref import paper

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47]
SHAPES = [(p, tau) for p in PRIMES for tau in range(1, 50 // p + 1) if p * tau > 2]


@pytest.mark.parametrize(("p", "tau"), SHAPES)
def test_mds_test_agrees_with_rank_for_every_length(p, tau):
    n = p * tau
    # The code is cyclic in its columns, so only the distance between two of them matters.
    good = [paper.recoverable(p, tau, 2, (0, b)) for b in range(1, n)]
    for columns in range(3, n + 1):
        assert Code(columns - 2, 2, p=p, tau=tau).is_mds == all(good[: columns - 1])
    assert all(good) == (p > 2 and tau in (1, p, p**2))


@pytest.mark.parametrize(("p", "tau", "columns"), [(3, 3, 9), (5, 2, 5), (5, 2, 6), (7, 1, 7)])
@pytest.mark.parametrize("r", [1, 3, 4])
def test_mds_test_agrees_with_rank_for_every_pattern(p, tau, columns, r):
    patterns = combinations(range(columns), r)
    expected = all(paper.recoverable(p, tau, r, erased) for erased in patterns)
    assert Code(columns - r, r, p=p, tau=tau).is_mds == expected


@pytest.mark.parametrize(("p", "tau"), SHAPES)
@pytest.mark.parametrize("shortened", [False, True])
def test_witness_is_a_codeword_on_the_named_pair(p, tau, shortened):
    code = Code(1 if shortened else p * tau - 2, 2, p=p, tau=tau)
    x, pair = null_solution(code), code.unrecoverable_pair()
    if code.is_mds:
        assert x is None and pair is None
        return
    array = np.zeros((code.columns, code.n), np.uint8)
    array[list(pair)] = x
    assert x.any() and paper.is_member(p, tau, 2, array)


@pytest.mark.parametrize(
    ("n", "p", "distance", "exponents"),
    [
        (6, 3, 3, [0, 1, 3, 4]),
        (45, 3, 9, [0, 3, 9, 12, 18, 21, 27, 30, 36, 39]),
        (45, 5, 5, sorted([5 * u for u in range(9)] + [1 + 5 * u for u in range(9)])),
        (6, 2, 3, [0, 3]),
    ],
)
def test_polynomials_of_the_papers_examples(n, p, distance, exponents):
    code = Code(n - 2, 2, p=p, tau=n // p)
    assert code.unrecoverable_pair() == (0, distance)
    assert np.flatnonzero(null_solution(code)).tolist() == exponents


def test_the_papers_27_3_example_is_mds():
    assert all(Code(27 - r, r, p=3, tau=9).is_mds for r in range(2, 27))


@pytest.mark.parametrize(
    ("k", "r", "tau", "p"),
    [(10, 4, 1, 17), (1, 1, 1, 3), (20, 4, 5, 5), (3, 2, 4, 5), (9, 1, 4, 3)],
)
def test_default_prime(k, r, tau, p):
    assert Code(k, r, tau=tau).p == p


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 15}, "15 is not; p = 17 works"),
        ({"p": 13}, "more than n = p \\* tau = 13; p = 17 works"),
        ({"r": 0}, "r must be a whole number from 1 to 64"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"tau": 1000}, "past the limit of 2048"),
        ({"p": 10**30}, "from 2 to 2048"),
        ({"layout": "br", "tau": 2}, "needs tau = 1"),
        ({"layout": "flat"}, "one of full, punctured, br"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ParameterError, match=message):
        Code(**{"k": 10, "r": 4} | options)


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
@pytest.mark.parametrize(("k", "r"), [(1, 1), (10, 4), (20, 4), (250, 7)])
def test_alternatives_are_mds(k, r, layout):
    others = alternatives(Code(k, r, layout=layout))
    assert others and all(code.is_mds and (code.k, code.r) == (k, r) for code in others)


def test_a_layout_is_its_name_and_has_exactly_one_rule():
    assert [(layout, layout.number) for layout in ColumnLayout] == [
        ("full", 0),
        ("punctured", 1),
        ("br", 2),
    ]
    for layout in ColumnLayout:
        assert Code(2, 1, layout=str(layout)).layout is pickle.loads(pickle.dumps(layout))
        assert layout.stores_local_parity + layout.omits_local_parity + layout.has_zero_row == 1
    assert repr(Code(2, 1)).endswith("layout='full')")
