"""Write docs/performance.md and its plot from results.json."""

import json
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from .plot import plot
from .scores import Results, rom_bits, score

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
PAGE = HERE.parent / "docs" / "performance.md"


def page() -> str:
    data = json.loads(RESULTS.read_text())
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["n"] = "{:,}".format
    template = environment.from_string((HERE / "performance.md.j2").read_text())
    return template.render(data, results=Results(data["cores"]), score=score, rom_bits=rom_bits)


def main() -> None:
    PAGE.write_text(page())
    plot(Results(json.loads(RESULTS.read_text())["cores"]), PAGE.with_suffix(".svg"))


if __name__ == "__main__":
    main()
