"""Everything that `gebr generate` writes."""

from collections.abc import Iterable
from pathlib import Path

from gebr_hdl.core import kind_of
from gebr_hdl.design import MARK, Design
from gebr_hdl.jobs import Pair
from gebr_ref import ParameterError
from gebr_ref.atomic import write_files
from gebr_ref.slow import noted_if_slow

from .core_files import c_files, core_values, hardware_files
from .owners import check_replaceable
from .pair_files import pair_files
from .picture import array_picture
from .templating import render
from .vectors import vectors


def package_files(design: Design) -> dict[str, str]:
    """The text of each file, by name."""
    name, kind, played = design.name, kind_of(design.core), vectors(design, MARK)
    values = core_values(design) | played._asdict()
    has_testbench = bool(played.channels) or not kind.traffic
    values |= {"sources": [f"{name}.v"], "top": name, "has_testbench": has_testbench}
    templates = {".md": "datasheet.md", ".core": "fusesoc.core", "_lint.sh": "lint.sh"}
    templates |= {"_tb.v": "testbench.v"} if has_testbench else {}
    texts = {name + end: render(one, kind.home, **values) for end, one in templates.items()}
    if f"({name}.svg)" in texts[f"{name}.md"]:
        texts[f"{name}.svg"] = array_picture(design.core.code, MARK)
    vector_files = {channel.file: channel.text for channel in played.channels}
    return hardware_files(design, values) | texts | c_files(design, values) | vector_files


def write_designs(made: Iterable[Design | Pair], directory: Path, force: bool) -> list[Path]:
    """What :func:`gebr_hdl.write_packages` does."""
    contents: dict[Path, bytes] = {}
    taken: set[str] = set()
    for one in made:
        with noted_if_slow(f"making the testbench and the other files of {one.name}"):
            files = pair_files(one) if isinstance(one, Pair) else package_files(one)
        for name, text in files.items():
            path = directory / name
            if name.lower() in taken:
                raise ParameterError(f"two cores would both write {name}; rename {one.name}")
            if not force:
                check_replaceable(path, one)
            taken.add(name.lower())
            contents[path] = text.encode()
    write_files(contents)
    return list(contents)
