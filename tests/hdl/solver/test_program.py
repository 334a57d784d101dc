"""The program, run on whole columns in numpy, with no hardware."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import gebr_ref as model
from gebr_hdl.solver.program import Op, Program
from gebr_ref.model import partial_syndromes, stored_column
from gebr_ref.ring import divide, rotate
from strategies import codes


def run(program, array, erased, wanted):
    """The blocks that are sent, by column, and whether a test fails."""
    code, columns = program.code, [*sorted(erased, reverse=True), program.code.n]
    slots, sent, fails = partial_syndromes(code, array, erased, code.r), {}, False
    for one, is_fused in program.run(len(erased), wanted):
        source, target = one.source, one.target
        distance = columns[one.base] - columns[one.column]
        if one.op is Op.TURN:
            for l in range(source, code.r):
                slots[l] = rotate(slots[l], (l - source + 1) * distance)
        elif one.op is Op.ADD:
            for l in reversed(range(source, code.r - 1)) if program.is_chained else [source]:
                slots[l + 1] = slots[l + 1] ^ slots[l]
        elif one.op is Op.DIVIDE:
            slots[source] = divide(
                code, slots[source] ^ slots[target] * is_fused, -distance % code.n
            )
        elif one.op is Op.SEND:
            sent[columns[one.column]] = stored_column(code, slots[source])
        elif one.op is Op.TEST:
            fails |= slots[source].any()
        if one.adds and one.op is not Op.ADD:
            slots[target] = slots[target] ^ slots[source]
    return sent, fails


@given(codes(most_r=6), st.booleans(), st.booleans(), st.data())
def test_the_program_rebuilds_the_wanted_columns_in_order(code, checks, is_chained, draws):
    erased = sorted(draws.draw(st.sets(st.integers(0, code.columns - 1), max_size=code.r)))
    wanted = erased[: draws.draw(st.integers(0, len(erased)))]
    array = model.encode(
        code, np.random.default_rng(1).integers(256, size=(code.k, code.data_rows))
    )
    program = Program(code, checks, is_chained)
    sent, fails = run(program, array, erased, len(wanted))
    assert list(sent) == wanted and not fails
    assert all((block == array[j]).all() for j, block in sent.items())

    survivor = next(j for j in range(code.columns) if j not in erased)
    array[survivor, 0] ^= 1
    assert run(program, array, erased, len(wanted))[1] == (checks and len(erased) < code.r)
