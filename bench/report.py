"""Write docs/performance.md, its plots and the README's table from results.json."""

import json
import re
from pathlib import Path
from statistics import median

from jinja2 import Environment, StrictUndefined

from . import area, headlines
from .contests import CONTESTS
from .plot import plot, plot_widths
from .scores import Row, Standings, area_of, find, pair_score

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
PAGE = HERE.parent / "docs" / "performance.md"
README = HERE.parent / "README.md"
PICTURES = PAGE.with_name("pictures")


def standings() -> dict[str, Standings]:
    rows = json.loads(RESULTS.read_text())["cores"]
    return {name: Standings(contest, rows) for name, contest in CONTESTS.items()}


def page() -> str:
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"n": "{:,}".format, "x": "{:.2f}x".format, "median": median}
    environment.filters["worst_error"], environment.tests["is_close"] = (
        area.worst_error,
        area.is_close,
    )
    template = environment.from_string((HERE / "performance.md.j2").read_text())
    results = json.loads(RESULTS.read_text())
    return template.render(
        results, contests=standings(), pair_score=pair_score, headlines=headlines
    )


def _row(command: str, cells: Row, gbps: float, ratio: float | None) -> str:
    area = " | ".join(f"{cells[name]:,}" for name in ("luts", "ffs", "brams"))
    seeds = ", ".join(f"{mhz:.0f}" for mhz in cells["mhz"])
    compared = f"{ratio:.2f}x" if ratio else "none built"
    return f"| `{command}` | {area} | {seeds} | {gbps:.1f} | {compared} |\n"


def headline_table() -> str:
    results, contests = json.loads(RESULTS.read_text()), standings()
    rows = ["| command | LUT4 | FF | BRAM | MHz | Gb/s of data | ratio |\n", "| --- " * 7 + "|\n"]
    for k in headlines.STRIPE_KS:
        contest = contests[f"stream decoder {k}+4"]
        one = contest.ours[0]
        cells = find(results["cores"], one.candidate) or {}
        # The rivals' clocks are lower, and more work might raise them, so they are given ours.
        ratio = contest.ratio(one) * min(contest.rival.fmax_mhz / one.fmax_mhz, 1)
        rows.append(_row(headlines.stripe(k, 4), cells, one.gbps[0], ratio))
    ours, rival = results["memory"]["cores"][:2]
    mhz = median(ours["mhz"])
    ratio = area_of(rival) / area_of(ours) * min(mhz / median(rival["mhz"]), 1)
    gbps = mhz * headlines.cores_of(headlines.MEMORY)["decoder"].code.data_bits / 1000
    rows.append(_row(headlines.MEMORY, ours, gbps, ratio))
    link = results["link"]
    # The slower core sets the clock, and the worst mix of packets the rate.
    mhz = min(median(core["mhz"]) for core in link["cores"][:2])
    bits = min(rate["sender"] for rate in link["rates"] if rate["format"] == 2)
    return "".join([*rows, _row(headlines.LINK, link["cores"][1], mhz * bits / 1000, None)])


def readme() -> str:
    text = README.read_text()
    return re.sub(r"(<!-- headlines -->\n)(\|.*\n)*", lambda mark: mark[1] + headline_table(), text)


def main() -> None:
    PAGE.write_text(page())
    README.write_text(readme())
    plot(standings(), PICTURES / "performance.svg")
    plot_widths(json.loads(RESULTS.read_text())["wide_link"], PICTURES / "link-widths.svg")


if __name__ == "__main__":
    main()
