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


@pytest.mark.parametrize("form", ["cauchy", None])
def test_the_readme_repeats_the_headline_ratios(form):
    ratio = RESULTS.ratio(RESULTS.ours("decoder", "stream"), form)
    assert f" {ratio:.2f}x that of" in (ROOT / "README.md").read_text()


def test_a_ratio_is_to_the_best_rival_for_the_same_code():
    def row(form, luts, **options):
        usual = {"kind": "decoder", "arch": "stream", "k": 10, "width": 128, "levels": None}
        routed = {"gbps": 10, "luts": luts, "ffs": 1, "brams": 0}
        return usual | {"form": form, "compact": False, "ecp5": routed} | options

    rivals = [row("cauchy", 300), row("syndrome", 200), row("syndrome", 10, k=20)]
    results = Results([row("gebr", 50, compact=True), row("gebr", 100), *rivals])
    ours = results.ours("decoder", "stream")
    assert (results.ratio(ours), results.ratio(ours, "cauchy")) == pytest.approx((2, 3))


@pytest.mark.parametrize(("luts", "ffs", "brams"), [(500, 2000, 0), (2000, 1, 0), (400, 300, 16)])
def test_the_score_counts_the_scarcer_cell_and_block_ram(luts, ffs, brams):
    assert score({"gbps": 10, "luts": luts, "ffs": ffs, "brams": brams}) == 5
