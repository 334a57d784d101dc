"""Rules that keep the source readable. docs/source.md states them."""

import ast
import re
from collections import Counter
from importlib import import_module

import pytest

from gebr_hdl.kinds import CORE_OPTIONS
from support import ROOT
from toolchain.option_tables import with_tables

FOLDERS = ("gebr_ref", "hdl", "toolchain", "tunnel", "sim", "boards", "cli", "bench")
TEXTS = {
    str(path.relative_to(ROOT)): path.read_text()
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}
CLASSES = [
    (path, node)
    for path, text in TEXTS.items()
    for node in ast.walk(ast.parse(text))
    if isinstance(node, ast.ClassDef)
]


def test_no_class_shares_its_name_with_another_or_with_amaranths():
    names = Counter(node.name for _, node in CLASSES)
    assert len(names) > 200 and [name for name, count in names.items() if count > 1] == []
    for module in ("hdl", "sim", "lib.data", "lib.wiring", "lib.memory", "lib.enum"):
        assert not names.keys() & set(import_module(f"amaranth.{module}").__all__)


def test_every_state_is_named_where_it_is_written_and_says_what_it_waits_for():
    states = [
        (path, *found)
        for path, text in TEXTS.items()
        for found in re.findall(r"with m\.State\((.)(.*)\n *(.)", text)
    ]
    assert len(states) > 100
    assert [state for state in states if (state[1], state[3]) != ('"', "#")] == []


def test_every_port_is_in_its_components_docstring():
    missing = []
    for path, node in CLASSES:
        ports = re.findall(r"'(\w+)': (?:In|Out)\(", ast.unparse(node))
        words = re.findall(r"\w+", ast.get_docstring(node) or "")
        missing += [(path, port) for port in ports if port not in words and node.name[0] != "_"]
    assert missing == []


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("hdl/gebr_hdl/common/", r"\.\.(solver|arrays|link|memory)"),
        ("hdl/gebr_hdl/solver/", r"\.\.(arrays|link|memory)"),
        ("hdl/gebr_hdl/export/", r"\.\.(arrays|link|memory|kinds|core)"),
        ("hdl/gebr_hdl/arrays/", r"\.+(link|memory)"),
        ("hdl/gebr_hdl/link/", r"\.+(arrays|memory)"),
        ("hdl/gebr_hdl/memory/", r"\.+(arrays|link)"),
        ("gebr_ref/", r"gebr_(?!ref)\w+|amaranth|socket|select"),
        ("hdl/", r"gebr_(sim|tools|boards|cli|tunnel|package)"),
        ("tunnel/", r"gebr_(hdl|sim|tools|boards|cli|package)"),
        ("sim/", r"gebr_(boards|cli|package)"),
        ("toolchain/gebr_package/", r"gebr_(boards|cli)|gebr_hdl\.(arrays|link|memory)"),
    ],
)
def test_imports_point_one_way(folder, forbidden):
    texts = [text for path, text in TEXTS.items() if path.startswith(folder)]
    assert texts and not re.findall(rf"(?m)^(?:from|import) (?:{forbidden})\b.*", "".join(texts))


def files_with(pattern, folder=""):
    return {
        path for path, text in TEXTS.items() if path.startswith(folder) and re.search(pattern, text)
    }


def test_one_module_touches_amaranths_private_names():
    private = r"amaranth[\w.]*\._|\b(?!self|cls)[a-z]\w*\._(?!replace|asdict|make|_)[a-z]"
    assert files_with(private, "hdl/") == {"hdl/gebr_hdl/amaranth_internals.py"}
    assert files_with(r"amaranth[\w.]*\._") == {"hdl/gebr_hdl/amaranth_internals.py"}


def test_only_a_familys_own_folder_tests_a_cores_kind():
    testing = files_with(r"(core|reader|design\.core)\.kind (==|!=|in [(\[])")
    assert testing == {"hdl/gebr_hdl/arrays/kinds.py"}


def test_no_block_of_the_link_tests_the_format_or_the_width():
    link = "hdl/gebr_hdl/link/"
    testing = files_with(r"\.format\b|is_wide|width > WORD_BITS", link)
    # The blocks, a frame's fields, and what a user may give and is told.
    choosing = ("variants.py", "parts/words.py", "rules.py", "kinds.py")
    assert testing == {link + name for name in choosing}


SOURCE_OF_TESTS = {
    "ref": "gebr_ref",
    "hdl": "hdl/gebr_hdl",
    "tunnel": "tunnel/gebr_tunnel",
    "package": "toolchain/gebr_package",
    "sim": "sim/gebr_sim",
    "boards": "boards/gebr_boards",
    "cli": "cli/gebr_cli",
    "bench": "bench",
}


def names_its_source(test):
    """test_NAME.py and test_NAME_ASPECT.py test NAME: a file or folder in theirs, or all of it."""
    package, *folders, name = test.split("/")
    folder = ROOT.joinpath(SOURCE_OF_TESTS[package], *folders)
    names = [folder.name, *(path.stem for path in folder.iterdir())]
    return any(re.fullmatch(rf"test_{source}(_\w+)?\.py", name) for source in names)


def test_the_tests_mirror_the_source():
    folder = ROOT / "tests"
    tests = [str(path.relative_to(folder)) for path in folder.glob("*/**/test_*.py")]
    assert len(tests) > 100 and [test for test in tests if not names_its_source(test)] == []
    assert not names_its_source("hdl/link/test_solver.py")


def test_the_docs_tables_of_options_are_the_declarations():
    """If this fails, run toolchain/option_tables.py."""
    pages = [path.read_text() for path in (ROOT / "docs").glob("*.md")]
    pages = [page for page in pages if "<!-- options of" in page]
    assert [with_tables(page) for page in pages] == pages
    assert [
        one.flag
        for one in CORE_OPTIONS.values()
        if "| " * bool(one.help) + f"`{one.flag}" not in "".join(pages)
    ] == []
    assert with_tables("<!-- options of sender -->\n| stale |\n").count("\n") > 10
