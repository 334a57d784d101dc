"""Write docs/performance.md and its plot from results.json."""

import json
from pathlib import Path
from statistics import median

from jinja2 import Environment, StrictUndefined

from .contests import CONTESTS
from .plot import plot, plot_widths
from .scores import Standings, pair_score

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
PAGE = HERE.parent / "docs" / "performance.md"


def standings() -> dict[str, Standings]:
    rows = json.loads(RESULTS.read_text())["cores"]
    return {name: Standings(contest, rows) for name, contest in CONTESTS.items()}


def page() -> str:
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"n": "{:,}".format, "x": "{:.2f}x".format, "median": median}
    template = environment.from_string((HERE / "performance.md.j2").read_text())
    return template.render(
        json.loads(RESULTS.read_text()), contests=standings(), pair_score=pair_score
    )


def main() -> None:
    PAGE.write_text(page())
    plot(standings(), PAGE.with_suffix(".svg"))
    plot_widths(json.loads(RESULTS.read_text())["wide_link"], PAGE.with_name("link-widths.svg"))


if __name__ == "__main__":
    main()
