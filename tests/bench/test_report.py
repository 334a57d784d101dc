import json

import pytest

from bench import report
from bench.scores import Results, score
from support import ROOT

RESULTS = Results(json.loads(report.RESULTS.read_text())["cores"])


def test_the_page_is_what_the_results_give():
    assert report.PAGE.read_text() == report.page()


@pytest.mark.parametrize("arch", ["stream", "parallel"])
@pytest.mark.parametrize("kind", ["encoder", "decoder"])
def test_the_readme_repeats_the_results(kind, arch):
    routed = RESULTS.ours(kind, arch)["ecp5"]
    cells = (
        f"| {routed['luts']:,} | {routed['ffs']:,} | {routed['brams']} | {routed['fmax_mhz']:.0f} |"
    )
    assert cells in (ROOT / "README.md").read_text()


def test_the_score_counts_the_scarcer_resource():
    assert (
        score({"gbps": 10, "luts": 500, "ffs": 2000})
        == score({"gbps": 10, "luts": 2000, "ffs": 1})
        == 5
    )
