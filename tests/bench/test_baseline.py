from dataclasses import replace

import pytest

from bench.candidates import Candidate
from bench.pace import pace
from bench.reed_solomon import parallel
from gebr_ref import GebrError

FORMS = {
    ("encoder", "parallel"): ["cauchy", "powers"],
    ("decoder", "parallel"): ["cauchy", "syndrome"],
    ("encoder", "stream"): ["cauchy", "lfsr"],
    ("decoder", "stream"): ["cauchy", "syndrome"],
}


@pytest.mark.parametrize(("form", "kind", "arch"), [(f, *key) for key in FORMS for f in FORMS[key]])
def test_the_baseline_agrees_with_isal_at_full_rate(form, kind, arch):
    candidate = Candidate(form, kind, arch, 6, 3, 16 if arch == "stream" else 2, beats=2)
    module = candidate.module()
    assert pace(candidate, module, "icarus")[1] == module.timing.clocks_per_stripe


def test_a_wrong_baseline_is_caught():
    candidate = Candidate("cauchy", "encoder", "parallel", 6, 3, 1)
    with pytest.raises(GebrError, match="is wrong"):
        pace(candidate, replace(candidate, form="powers").module(), "icarus")


def test_the_baseline_is_not_a_straw_man():
    assert parallel.encoder("cauchy", 10, 4, 1, 0)._schedule.net.luts() <= 2.62 * 80
    assert parallel.decoder("cauchy", 10, 4, 1, 0)._schedule.net.luts() <= 17.8 * 80
