"""The decoder that finds corrupt columns itself: its Verilog, in simulation and in proof."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gebr_hdl import Core, generate
from gebr_ref import GebrError, ParameterError
from gebr_sim import prove, simulate
from gebr_sim.proof.decisions import Way
from strategies import SCALE, codes
from support import broken, design_of, label, parallel, stream

SMALL = parallel("decoder", 2, 3, w=2, correct=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [
        SMALL,
        parallel("decoder", 1, 4, layout="br", levels=0, correct=True),
        parallel("decoder", 2, 1, levels=1, check=True, correct=True),
    ],
    ids=label,
)
def test_a_small_core_is_proved_for_every_input_and_matches_the_model(core):
    assert not any("sample" in line for line in prove(design_of(core), handshake=core == SMALL))
    report = simulate(design_of(core), simulator="icarus", effort=0.2)
    assert any(
        re.match(r"corrupt columns: [1-9]\d* stripes recovered and [1-9]", c) for c in report.checks
    )


@pytest.mark.slow
def test_the_10_4_core_is_proved_on_a_sample():
    lines = prove(parallel("decoder", 10, 4, correct=True), handshake=False, effort=0.02)
    assert re.search(r"a sample of \d+ of the 19,321 patterns", lines[0])


@pytest.mark.slow
@settings(max_examples=5 * SCALE)
@given(codes(most_r=4, most_rows=11), st.sampled_from([1, 2]), st.sampled_from([4, 6]))
def test_any_correcting_decoder(code, bits, lut_size):
    core = Core("decoder", replace(code, symbol_bits=bits), lut_size=lut_size, correct=True)
    assert prove(core, handshake=False, effort=0.005)


def changed(signal, old, new):
    """The small core, with one change to the first assignment of such a signal that allows it."""
    design = design_of(SMALL)
    lines = re.findall(rf"assign {signal}_level\d+ = [^;]*", design.verilog)
    line = next(line for line in lines if re.search(old, line))
    return broken(SMALL, line, re.sub(old, new, line, count=1, flags=re.S))


FAULTS = {
    "a row is left out of a comparison": (
        "misses",
        r"\(\w+\[[\d:]+\] \^\s+\w+\[[\d:]+\]\)",
        "2'b0",
    ),
    "it searches with no slope to spare": ("searches", r"~\w+(\[\d+\])?", "1'b1"),
    "it never searches": ("searches", r"= .*", "= 1'b0"),
    "a spare slope goes unchecked": (
        "faulty",
        r"spare_slope\w+(\[\d+\])?(?!.*spare_slope)",
        "1'b0",
    ),
    "an erased column is named": ("corrected", r"~user\w+\[\d+\]", "1'b1"),
    "one lane's local parity is ignored": ("local_check", r"\(\|[^)]*\)", "1'b0"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_proof_catches_a_planted_fault(fault):
    with pytest.raises(GebrError, match=r"m_axis|flagged|column"):
        prove(changed(*FAULTS[fault]), handshake=False)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["it never searches", "a spare slope goes unchecked"])
def test_the_bench_catches_a_planted_fault(fault):
    with pytest.raises(GebrError, match=r"m_axis_t.*corrupt columns"):
        simulate(changed(*FAULTS[fault]), simulator="icarus", effort=0.2)


@pytest.mark.slow
def test_the_proof_catches_a_fault_on_one_word_in_2_to_the_50():
    wrong = ".s_axis_tdata(s_axis_tdata ^ (s_axis_tdata[49:0] == 50'h123456789abc))"
    with pytest.raises(GebrError, match="m_axis"):
        prove(broken(SMALL, ".s_axis_tdata(s_axis_tdata)", wrong), handshake=False)


def test_the_ways_of_a_decision_cover_every_input_once():
    def inputs(way):
        def values(sums, x):
            return tuple((s & x).bit_count() % 2 for s in sums)

        allowed = (x for x in range(16) if all(any(values(s, x)) for s in way.given + way.taken))
        return {values(way.arrays[0][0], x) for x in allowed}

    whole = Way([[[1, 2, 4, 8]]], [frozenset({1, 6})])
    taken = replace(whole, taken=[frozenset({3, 12}), frozenset({7, 1}), frozenset({8})])
    parts = [inputs(way) for way in (taken, *taken.others())]
    assert len(parts) == 3 and sorted(x for part in parts for x in part) == sorted(inputs(whole))


def test_the_ports():
    widths = generate(parallel("decoder", 3, 2, correct=True)).widths
    assert (widths["s_axis_tuser"], widths["m_axis_tuser"]) == (5, 7)


def test_what_it_does_not_combine_with_is_refused():
    with pytest.raises(ParameterError, match="takes no --erased; mark those columns"):
        parallel("decoder", 4, 2, correct=True, erased=(1,))
    with pytest.raises(ParameterError, match="no --correct; it is for: parallel decoder"):
        stream("decoder", 4, 2, correct=True)
