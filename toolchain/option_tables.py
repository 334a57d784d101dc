"""Write the docs' tables of options, from the options' declarations.

A table follows a line such as `<!-- options of encoder, decoder -->`, and has those cores' options.
"""

import re
from pathlib import Path

from gebr_hdl.kind import Kind
from gebr_hdl.kinds import KINDS
from gebr_hdl.options import EXPORT_OPTIONS, Option

DOCS = Path(__file__).parents[1] / "docs"
_TABLE = re.compile(r"(<!-- options of ([\w, -]+) -->\n)(?:\|.*\n)*")


def _takers(option: Option, kinds: list[Kind]) -> str:
    """Nothing if all take it, or else an architecture, a kind in any architecture, or a list."""
    rest = [kind for kind in kinds if option in kind.all_options]
    if rest == kinds:
        return ""
    takers, words = list(rest), []
    for field in ("arch", "name", "title"):
        for word in dict.fromkeys(getattr(kind, field) for kind in rest):
            group = [kind for kind in kinds if getattr(kind, field) == word]
            if all(kind in takers for kind in group):
                words.append(word)
                rest = [kind for kind in rest if kind not in group]
    return ", ".join(words)


def table(names: list[str]) -> str:
    kinds = [kind for kind in KINDS if kind.name in names]
    declared = list(dict.fromkeys(one for kind in kinds for one in kind.all_options if one.help))
    # Every kind takes these, so they are in the first kind's table alone.
    declared = [one for one in declared if one not in EXPORT_OPTIONS or KINDS[0] in kinds]
    flags = [option.flag for option in declared]
    rows = [["option", "only for", "meaning", "range", "default"], ["---"] * 5]
    for option in sorted(declared, key=lambda one: flags.index(one.flag)):
        usage = f"`{option.flag} {option.metavar}".strip() + "`"
        texts = (option.help, option.values_text, option.default_text)
        marked = (re.sub(r"--[a-z][\w-]*|\b\w+_\w+", r"`\g<0>`", text) for text in texts)
        rows.append([usage, _takers(option, kinds), *marked])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_tables(page: str) -> str:
    return _TABLE.sub(lambda found: found[1] + table(found[2].split(", ")), page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(with_tables(path.read_text()))
