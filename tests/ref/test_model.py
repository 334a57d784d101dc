from itertools import combinations

import numpy as np
import pytest

import gebr_ref as model
from gebr_ref import Code, ParameterError, UnrecoverableError
from ref import paper

CODES = [
    Code(1, 1),
    Code(1, 2),
    Code(4, 3),
    Code(10, 4),
    Code(3, 2, p=5, tau=4),
    Code(2, 3, p=5, tau=6),
    Code(6, 3, p=3, tau=3),
    Code(5, 4, p=3, tau=6),
    Code(20, 5, p=5, tau=5),
    Code(23, 4, p=3, tau=9),
    Code(1, 26, p=3, tau=9),
    Code(5, 1, p=2, tau=3),
    Code(10, 4, layout="punctured"),
    Code(6, 3, p=3, tau=3, layout="punctured"),
    Code(10, 4, layout="br"),
    Code(2, 5, layout="br"),
]
FULL = [code for code in CODES if code.layout == "full"]


def codeword(code, rng, lanes=(3,)):
    return model.encode(
        code, rng.integers(256, size=(code.k, code.data_rows, *lanes), dtype=np.uint8)
    )


@pytest.mark.parametrize(
    ("p", "r", "array"),
    [
        (3, 2, paper.ARRAY_6_3),
        (3, 2, paper.OTHER_6_3),
        (2, 2, paper.ARRAY_6_2),
        (2, 2, paper.OTHER_6_2),
        (3, 3, paper.ARRAY_9_3),
    ],
)
def test_the_papers_arrays_are_members_and_no_neighbour_is(p, r, array):
    code = Code(len(array) - r, r, p=p, tau=len(array) // p)
    assert model.is_codeword(code, array) and not model.syndromes(code, array).any()
    for place in np.ndindex(array.shape):
        changed = array.copy()
        changed[place] ^= 1
        assert not model.is_codeword(code, changed)
        assert model.local_failures(code, changed) == [place[0]]


@pytest.mark.parametrize(
    ("p", "one", "other"),
    [(3, paper.ARRAY_6_3, paper.OTHER_6_3), (2, paper.ARRAY_6_2, paper.OTHER_6_2)],
)
def test_the_papers_ambiguous_erasures_are_refused(p, one, other):
    assert np.flatnonzero((one != other).any(axis=1)).tolist() == [0, 3]
    with pytest.raises(UnrecoverableError, match="columns 0 and 3"):
        model.decode(Code(4, 2, p=p, tau=6 // p), one, [0, 3])


def test_a_code_that_is_not_mds_still_decodes_what_it_can():
    damaged = paper.ARRAY_6_3.copy()
    damaged[[0, 4]] = 1
    assert (model.decode(Code(4, 2, p=3, tau=2), damaged, [0, 4]) == paper.ARRAY_6_3).all()


def test_the_papers_9x9_array_encodes_and_decodes():
    code, array = Code(6, 3, p=3, tau=3), paper.ARRAY_9_3
    assert (model.encode(code, array[:6, :6]) == array).all()
    for erased in combinations(range(9), 3):
        damaged = array.copy()
        damaged[list(erased)] = 1
        assert (model.decode(code, damaged, erased) == array).all()


def test_the_documented_bit_order():
    array = model.encode(Code(3, 2), model.from_word(0xA71, 3, 4, 1))
    assert model.to_word(array) == 0x11EAAF1


@pytest.mark.parametrize("code", FULL, ids=str)
def test_encoding_is_systematic_and_satisfies_the_definition(code):
    data = np.random.default_rng(1).integers(2, size=(code.k, code.data_rows))
    array = model.encode(code, data)
    assert (array[: code.k, : code.data_rows] == data).all()
    assert paper.is_member(code.p, code.tau, code.r, array)


@pytest.mark.parametrize(("k", "r"), [(1, 2), (3, 2), (4, 3), (10, 4), (13, 4)])
def test_br_has_even_lines_once_a_zero_row_is_appended(k, r):
    code = Code(k, r, layout="br")
    array = np.pad(codeword(code, np.random.default_rng(2), ()), [(0, 0), (0, 1)])
    for slope, u in np.ndindex(r, code.p):
        line = [array[j, (u - slope * j) % code.p] for j in range(k + r)]
        assert np.bitwise_xor.reduce(line) == 0
    assert code.overhead == (k + r) / k


def test_punctured_is_full_without_its_last_rows():
    full = codeword(Code(6, 3, p=3, tau=3), np.random.default_rng(3))
    assert (
        model.encode(Code(6, 3, p=3, tau=3, layout="punctured"), full[:6, :6]) == full[:, :6]
    ).all()


@pytest.mark.parametrize("code", CODES, ids=str)
def test_any_r_columns_come_back(code):
    rng = np.random.default_rng(4)
    array = codeword(code, rng)
    for trial in range(40):
        erased = rng.permutation(code.columns)[: code.r if trial % 2 else trial % (code.r + 1)]
        damaged = array.copy()
        damaged[erased] = rng.integers(256, size=damaged[erased].shape)
        assert model.is_consistent(code, damaged, erased)
        assert (model.decode(code, damaged, erased) == array).all()
    with pytest.raises(UnrecoverableError):
        model.decode(code, array, range(code.r + 1))


def test_symbols_may_be_any_integer_type():
    code = Code(4, 3)
    wide = np.random.default_rng(5).integers(1 << 63, size=(4, 6, 1), dtype=np.uint64)
    assert (
        model.encode(code, wide).view(np.uint8) == model.encode(code, wide.view(np.uint8))
    ).all()


def test_wrong_shapes_and_columns_are_refused():
    with pytest.raises(ParameterError, match=r"shape \(4, 6\)"):
        model.encode(Code(4, 3), np.zeros((6, 4), int))
    with pytest.raises(ParameterError, match="no column -1"):
        model.decode(Code(4, 3), np.zeros((7, 7), int), [-1])


@pytest.mark.parametrize("code", FULL, ids=str)
def test_every_burst_of_tau_repairs_locally_and_no_longer_one(code):
    column = codeword(code, np.random.default_rng(6))[-1]
    for start in range(code.n):
        rows = [(start + at) % code.n for at in range(code.tau + 1)]
        damaged = column.copy()
        damaged[rows[:-1]] ^= 0x5A
        assert (model.repair(code, damaged, rows[:-1]) == column).all()
        with pytest.raises(UnrecoverableError):
            model.repair(code, damaged, rows)


@pytest.mark.parametrize("code", FULL, ids=str)
def test_r_lost_columns_and_a_burst_in_every_other(code):
    rng = np.random.default_rng(7)
    array = codeword(code, rng)
    damaged, erased = array.copy(), rng.permutation(code.columns)[: code.r]
    bursts = {j: (rng.integers(code.n) + np.arange(code.tau)) % code.n for j in range(code.columns)}
    for j, rows in bursts.items():
        damaged[j, rows] ^= 0xFF
    damaged[erased] = 0
    assert (model.recover(code, damaged, erased, bursts) == array).all()


@pytest.mark.parametrize("code", [code for code in CODES if 2 <= code.r < 6], ids=str)
def test_one_corrupt_column_is_found_beside_erasures(code):
    rng = np.random.default_rng(8)
    array = codeword(code, rng)
    assert model.correct(code, array)[1] is None
    for count in range(code.r - 1):
        corrupt, *erased = rng.permutation(code.columns)[: count + 1].tolist()
        damaged = array.copy()
        damaged[erased] = 0
        # Another codeword's column passes its local parity, so only the slopes can find it.
        damaged[corrupt] = codeword(code, rng)[0]
        repaired, found = model.correct(code, damaged, erased)
        assert found == corrupt and (repaired == array).all()


def test_two_corrupt_columns_are_not_miscorrected():
    code, rng = Code(10, 4), np.random.default_rng(9)
    array = codeword(code, rng)
    array[[2, 7]] = codeword(code, rng)[:2]
    with pytest.raises(UnrecoverableError):
        model.correct(code, array)
    with pytest.raises(ParameterError, match="two spare slopes"):
        model.correct(code, array, [0, 1, 3])
