import json
import random
import re
import shlex
from pathlib import Path

import pytest

from gebr_cli.dispatch import build_parser
from support import ROOT

COMMANDS = [
    "",
    "plan",
    "generate",
    "sim",
    "prove",
    "synth",
    "encode",
    "decode",
    "scrub",
    "fusesoc",
    "board",
]
COMMANDS += [f"board {action}" for action in ("list", "build", "program", "test")]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example_that_parses(gebr, capsys, command):
    with pytest.raises(SystemExit):
        gebr(f"{command} --help")
    examples = capsys.readouterr().out.partition("example:\n")[2].strip().splitlines()
    assert examples and f"gebr {command}" in examples[0]
    for words in map(shlex.split, examples):
        assert words[0] != "gebr" or build_parser().parse_args(words[1:]).run


def test_every_command_in_the_docs_parses():
    text = "".join(path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", text)).replace("\\\n", " ")
    commands = [
        shlex.split(line, comments=True) for line in blocks.splitlines() if line.startswith("gebr ")
    ]
    assert len(commands) > 20
    assert all(build_parser().parse_args(words[1:]).run for words in commands)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("generate encoder -k 4 -r 2 --p 9 -o out", "9 is not; p = 7 works"),
        ("generate encoder -k 4 -r 2 --p 3 --tau 2 -o out", "columns 0 and 3"),
        ("generate encoder -k 4 -r 0 -o out", "r must be a whole number from 1"),
        ("generate encoder -k four -r 2 -o out", "-k: give a whole number, not 'four'"),
        ("generate encoder -k 4 -r 2 --name wire -o out", "keyword"),
        ("generate encoder -k 4 -r 2", "-o DIR"),
        ("generate encoder -r 2 -o out", "-k is required"),
        (
            "generate encoder -k 4 -r 2 --arch stream --symbol-bits 1 -o out",
            "multiple of the data width",
        ),
        ("generate decoder -k 4 -r 2 --erased one -o out", "such as 1,4"),
        ("generate encoder --config gebr.toml", "no core or code beside it"),
        ("generate --config gebr.toml", "cannot read gebr.toml"),
        ("sim encoder -k 4 -r 2 --seed -1", "the seed must be"),
        ("encode file -k 4 -r 2 --symbol-bits 4 -o out", "multiple of 8"),
        ("decode shards --raw -o out", "give -k and -r"),
        ("decode shards -o out --engine board", "needs --port"),
        ("board build icebreaker -k 4 -r 2 --baud 9000000 -o out", "cannot make 9000000 baud"),
        ("board test icebreaker", "--port"),
        ("board test virtual", "-k and -r"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(gebr, line, message):
    status, text = gebr(line)
    assert status == 2 and message in text and not list(Path().iterdir())


def test_plan(gebr):
    facts = json.loads(gebr("plan -k 10 -r 4 --json")[1])
    assert (facts["mds"], facts["p"], facts["repair_reads"], facts["overhead"]) == (
        True,
        17,
        16,
        1.4875,
    )
    assert {"p": 5, "tau": 5, "burst": 5}.items() <= facts["alternatives"][2].items()
    assert json.loads(gebr("plan -k 4 -r 2 --p 3 --tau 2 --json")[1])["mds"] is False
    assert "not MDS: columns 0 and 3" in gebr("plan -k 4 -r 2 --p 3 --tau 2")[1]


def test_prove_takes_a_users_file(gebr):
    assert gebr("generate decoder -k 3 -r 2 --check --name mine -o ip")[0] == 0
    status, text = gebr("prove --verilog ip/mine.v")
    assert status == 0 and "all 16 erasure patterns" in text
    assert "should be an input of 48 bits" in gebr("prove decoder -k 4 -r 2 --verilog ip/mine.v")[1]
    source = Path("ip/mine.v")
    source.write_text(source.read_text().replace("x0 ^ x1 ^ x2 ^ x3;", "x0 ^ x1 ^ x2;"))
    status, text = gebr("prove --verilog ip/mine.v")
    assert status == 1 and "is wrong" in text


def test_synth_prints_json(gebr):
    status, text = gebr("synth repair -k 1 -r 1 --family ice40 --json")
    assert status == 0 and {"luts", "ffs", "brams", "fmax_mhz", "gbps"} <= set(
        json.loads(text[: text.index("}") + 1])
    )


@pytest.mark.parametrize("flags", ["", "--raw"])
def test_a_file_survives(gebr, flags):
    data = random.Random(1).randbytes(100_000)
    Path("my fïle").write_bytes(data)
    status, text = gebr(f"encode -k 4 -r 2 -o shards {flags}", "my fïle")
    assert status == 0 and gebr(f"encode -k 4 -r 2 -o shards {flags}", "my fïle")[0] == 1
    shards = sorted(Path("shards").iterdir())
    shards[0].unlink()
    shards[3].unlink()
    hint = text.partition("to decode them:")[2]
    assert gebr(f"decode shards -o back {hint}")[0] == 0 and Path("back").read_bytes() == data
    shards[5].unlink()
    status, text = gebr(f"decode shards -o again {hint}")
    assert status == 1 and "too few shards" in text and not Path("again").exists()


def test_scrub_exits_1_until_the_damage_is_repaired(gebr):
    Path("file").write_bytes(bytes(range(256)))
    gebr("encode file -k 4 -r 2 -o shards")
    assert gebr("scrub shards") == (0, "file: whole\nno damage found\n")
    Path("shards/file.02.gebr").unlink()
    assert [gebr(f"scrub shards {flag}")[0] for flag in ("", "--repair", "")] == [1, 0, 0]


def test_a_file_name_cannot_steer_the_terminal(gebr):
    Path("\x1b[2J").write_text("no shard")
    status, text = gebr("decode . -o out")
    assert status == 1 and "\x1b" not in text and r"\x1b[2J" in text
