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
    ratio = RESULTS.ratios(RESULTS.ours("decoder", "stream"), form)[0]
    assert f" {ratio:.2f}x that of" in (ROOT / "README.md").read_text()


def test_a_ratio_is_to_the_best_rival_in_the_same_flow():
    def row(form, stock, packed=None, **options):
        flows = [
            cells and {"gbps": 10, "luts": cells, "ffs": 1, "brams": 0} for cells in (stock, packed)
        ]
        usual = {
            "kind": "decoder",
            "arch": "stream",
            "k": 10,
            "p": 17,
            "width": 128,
            "levels": None,
        }
        return (
            usual
            | {"form": form, "ram_latency": None, "ecp5": flows[0], "ecp5_packed": flows[1]}
            | options
        )

    results = Results(
        [
            row("gebr", 400, 50, ram_latency=2),
            row("gebr", 100),
            row("cauchy", 300, 150),
            row("syndrome", 200, 250),
            row("syndrome", 10, 10, k=20),
        ]
    )
    ours = results.ours("decoder", "stream")
    assert results.ratios(ours) == pytest.approx([2, 3])
    assert results.ratios(ours, "syndrome") == pytest.approx([2, 5])


@pytest.mark.parametrize(("luts", "ffs", "brams"), [(500, 2000, 0), (2000, 1, 0), (400, 300, 16)])
def test_the_score_counts_the_scarcer_cell_and_block_ram(luts, ffs, brams):
    assert score({"gbps": 10, "luts": luts, "ffs": ffs, "brams": brams}) == 5
