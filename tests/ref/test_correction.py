"""The guarantee of `diagnose`, as docs/correct.md states it."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gebr_ref as model
from gebr_ref import Code, ParameterError
from gebr_sim.proof.codeword import satisfies_definition
from strategies import codes


def with_damage(code, rng, erased, failing, hidden):
    def codeword():
        return model.encode(code, rng.integers(4, size=(code.k, code.data_rows)))

    array = codeword()
    damaged = array.copy()
    damaged[erased] = rng.integers(4, size=damaged[erased].shape)
    for j in (*failing, *hidden):
        while (damaged[j] == array[j]).all():
            damaged[j] ^= codeword()[0]
    for j in failing:
        damaged[j, rng.integers(code.n)] ^= rng.integers(1, 4)
    return array, damaged


@given(codes(), st.integers(0, 1 << 30))
def test_the_guarantee(code, seed):
    rng = np.random.default_rng(seed)
    for _ in range(6):
        order = rng.permutation(code.columns).tolist()
        known, bad = sorted(rng.integers(min(code.r + 2, code.columns) + 1, size=2))
        marked = rng.integers(known + 1) if code.layout == "full" else known
        erased, failing, hidden = order[:marked], order[marked:known], order[known:bad]
        array, damaged = with_damage(code, rng, erased, failing, hidden)
        found = model.diagnose(code, damaged, erased)
        assert found.too_many == (known > code.r)
        assert found.too_many + found.unlocated == (found.array is None)
        if len(hidden) < 2 and known + 2 * len(hidden) <= code.r:
            assert (found.array == array).all() and set(found.mended) == {*failing, *hidden}
        elif found.array is None:
            assert not found.mended
        else:
            assert satisfies_definition(code, found.array.tolist())
            assert bad >= code.r + (known > code.r - 2)


def test_every_array_of_a_small_code_against_a_search_of_all_codewords():
    code = Code(1, 2)
    codewords = [model.encode(code, [bits]) for bits in product((0, 1), repeat=2)]
    for bits, erased in product(product((0, 1), repeat=9), ([], [1], [0, 2])):
        array = np.reshape(bits, (3, 3))
        known = {*erased, *np.flatnonzero(array.sum(axis=1) % 2)}
        near = [
            word
            for word in codewords
            if len({*np.flatnonzero((word != array).any(axis=1))} - known) <= (not known)
        ]
        found = model.diagnose(code, array, erased).array
        if len(known) > 2 or not near:
            assert found is None
        else:
            assert [found.tolist()] == [word.tolist() for word in near]


@pytest.mark.parametrize(
    ("code", "rows", "erased", "message"),
    [
        (Code(3, 2), 4, [], "shape"),
        (Code(3, 2), 5, [5], "no column 5"),
        (Code(3, 2, p=3, tau=2), 6, [], "not MDS"),
    ],
)
def test_bad_input_is_named(code, rows, erased, message):
    with pytest.raises(ParameterError, match=message):
        model.diagnose(code, np.zeros((5, rows), int), erased)
