"""A new kind of core is one new folder and one line in a list."""

import json
import os
import shutil
from inspect import Parameter, signature

import pytest

import gebr_hdl
from gebr_cli.dispatch import build_parser
from gebr_cli.parsing import core_of
from gebr_hdl import Core, LinkSender, MemoryEncoder
from gebr_hdl.kinds import CORE_OPTIONS, KIND_NAMES, KINDS, SETTINGS, kinds_named
from gebr_ref import Code, ParameterError
from support import ROOT, shell, succeeds

# The second has no effect, and is accepted for released programs.
OTHERS = ("code", "ram_latency")


def test_a_folder_and_a_line_are_enough_for_every_way_in(tmp_path):
    package = shutil.copytree(ROOT / "hdl" / "gebr_hdl", tmp_path / "source" / "gebr_hdl")
    shutil.copytree(ROOT / "examples" / "new_kind" / "inverter", package / "inverter")
    listed = package / "kinds.py"
    listed.write_text(listed.read_text().replace('    "link",\n', '    "link",\n    "inverter",\n'))
    where = {"cwd": tmp_path, "PYTHONPATH": os.fspath(package.parent)}

    (tmp_path / "gebr.toml").write_text('[cores.mine]\ncore = "inverter"\nword_bytes = 3\n')
    succeeds("gebr", "generate", "--config", "gebr.toml", **where)
    assert json.loads((tmp_path / "mine.json").read_text())["parameters"]["word_bytes"] == 3
    assert "each of 24 bits" in (tmp_path / "mine.md").read_text()
    succeeds("iverilog", "-o", "tb", "mine_tb.v", "mine.v", cwd=tmp_path)
    assert succeeds("vvp", "tb", cwd=tmp_path).strip() == "PASS"
    assert "(1 to 64; default: 4)" in succeeds("gebr", "sim", "inverter", "--help", **where)
    for line, said in (
        (
            "generate inverter --word-bytes 65 -o .",
            "--word-bytes must be a whole number from 1 to 64",
        ),
        ("generate encoder -k 2 -r 1 --word-bytes 1 -o .", "it is for: inverter"),
        ("prove inverter", "no proof for the inverter"),
    ):
        assert said in shell("gebr", *line.split(), **where).stdout


def test_a_kind_takes_only_the_architectures_that_it_has():
    with pytest.raises(ParameterError, match="arch must be stream, not 'parallel'"):
        Core("sender", Code(2, 1), arch="parallel")


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.title)
def test_a_components_signature_is_its_kinds_options(kind):
    component = kind.load("component")
    keywords = [one for one in signature(component).parameters.values() if one.name not in OTHERS]
    assert {one.name for one in keywords} == {option.name for option in kind.options}
    assert all(one.kind is Parameter.KEYWORD_ONLY for one in keywords)
    assert Parameter.empty not in [one.annotation for one in keywords]
    assert component.__name__ in gebr_hdl.__all__


def test_a_component_that_was_released_with_any_option_still_takes_them():
    assert LinkSender(Code(2, 1), reset_polarity="low", window=None, check=False).timing
    with pytest.raises(ParameterError, match="takes no --check"):
        MemoryEncoder(check=True)


def test_kinds_that_share_an_options_name_read_its_text_alike():
    for option in (option for kind in KINDS for option in kind.all_options):
        assert (option.metavar, option.unset) == (
            SETTINGS[option.name].metavar,
            SETTINGS[option.name].unset,
        )


@pytest.mark.parametrize("name", KIND_NAMES)
def test_a_kinds_help_has_its_own_options_and_an_example_that_works(gebr, capsys, name):
    with pytest.raises(SystemExit):
        gebr(f"generate --help {name}")
    text, kinds = capsys.readouterr().out, kinds_named(name).values()
    own = {option.flag for kind in kinds for option in kind.all_options if option.help}
    listed = {line.split()[0] for line in text.splitlines() if line.startswith("  -")}
    assert own <= listed and not (listed - own) & {one.flag for one in CORE_OPTIONS.values()}
    assert len(text.splitlines()) <= 60
    for line in text.partition("example:\n")[2].splitlines():
        assert core_of(build_parser().parse_args(line.split()[1:])).kind == name


def test_options_may_come_before_the_kind():
    line = "generate --name sender -k 2 --levels 2 encoder -r 1"
    assert core_of(build_parser().parse_args(line.split())) == Core("encoder", Code(2, 1), levels=2)
