"""Write docs/performance.md, its plots and the README's table from results.json."""

import json
import re
from pathlib import Path
from statistics import median

from jinja2 import Environment, StrictUndefined

from . import area, headlines
from .contests import CONTESTS
from .plot import plot, plot_widths
from .scores import Row, Standings, area_of, pair_score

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


def _row(command: str, cells: Row, mhz: float, gbps: float, ratio: float | None) -> str:
    area = " | ".join(f"{cells[name]:,}" for name in ("luts", "ffs", "brams"))
    compared = f"{ratio:.2f}x" if ratio else "none built"
    return f"| `{command}` | {area} | {mhz:.0f} | {gbps:.1f} | {compared} |\n"


def headline_table() -> str:
    results, contests = json.loads(RESULTS.read_text()), standings()
    rows = ["| command | LUT4 | FF | BRAM | MHz | Gb/s of data | ratio |\n", "| --- " * 7 + "|\n"]
    for k in headlines.STRIPE_KS:
        contest = contests[f"stream decoder {k}+4"]
        one = contest.ours[0]
        figures = (one._asdict(), one.fmax_mhz, one.gbps[0], contest.ratio(one))
        rows.append(_row(headlines.stripe(k, 4), *figures))
    ours, rival = results["memory"]["cores"][:2]
    mhz, scores = median(ours["mhz"]), [median(c["mhz"]) / area_of(c) for c in (ours, rival)]
    gbps = mhz * headlines.cores_of(headlines.MEMORY)["decoder"].code.data_bits / 1000
    rows.append(_row(headlines.MEMORY, ours, mhz, gbps, scores[0] / scores[1]))
    link = results["link"]
    # The slower core sets the clock, and the worst mix of packets the rate.
    mhz = min(median(core["mhz"]) for core in link["cores"][:2])
    bits = min(rate["sender"] for rate in link["rates"] if rate["format"] == 2)
    return "".join([*rows, _row(headlines.LINK, link["cores"][1], mhz, mhz * bits / 1000, None)])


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
