import pytest

from blocks import column, flow
from gebr_hdl.arrays.stream.compact.layouts import PassKind, solve_passes
from gebr_hdl.arrays.stream.compact.sequencer import CompactSequencer
from gebr_ref import Code
from inputs.compact import job


@pytest.mark.parametrize("layout", ["full", "br"])
def test_the_sequencer_gives_the_passes_that_the_plan_counts(layout):
    code = Code(3, 4, layout=layout)
    jobs = [((0, 2, 3, 6), 4), ((5,), 1), ((1, 4, 6), 2), ((1, 2), 2)]
    passes = iter(
        flow(CompactSequencer(code), {"i": [job(code, *j) for j in jobs]}, pauses=0.3)["o"]
    )
    for erased, wanted in jobs:
        due = solve_passes(code, 1, len(erased), wanted)
        given = [next(passes) for _ in due]
        assert column(given, "kind") == [kind for kind, _ in due]
        sends = [one for one in given if one["kind"] == PassKind.SEND]
        assert column(sends, "dest") == list(erased[:wanted])
        assert column(sends, "ends") == [0] * (wanted - 1) + [1]
        divisions = [one for one in given if one["kind"] == PassKind.DIVIDE]
        pairs = [(a, b) for a in erased[:wanted] for b in erased if b > a]
        assert column(divisions, "distance") == [a - b for a, b in pairs]
        assert column(divisions, "is_seeded") == [
            layout == "full" or b < erased[-1] for _, b in pairs
        ]
    assert next(passes, None) is None
