"""Sizes, defaults, ignored options, and whose files a core may replace."""

import logging
import re
from pathlib import Path

import pytest

from gebr_hdl import read_config
from gebr_ref import ParameterError
from gebr_ref.sizes import BITS, BYTES, COUNT, parse_size
from support import succeeds


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *((text, BYTES, 4096) for text in ("4096", "4k", "4K", "4KiB", "4 KB", "4,096", "4_096")),
        ("1e6", BYTES, 10**6),
        ("1.5M", BYTES, 3 << 19),
        ("2k", BITS, 2048),
        ("115.2k", COUNT, 115_200),
        ("1Ki", COUNT, 1024),
    ],
)
def test_sizes_as_people_write_them(text, unit, value):
    assert parse_size(text, unit) == value


@pytest.mark.parametrize("text", ["", "k", "1.5", "4KiB", "1e999", "1,5k", "nan", "4kk"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(ParameterError, match="such as 128"):
        parse_size(text, BITS)


def test_sizes_reach_the_command_line_and_the_file(gebr):
    assert "holds 4,096 bytes" in gebr("plan -k 4 -r 2 --block-bytes 4KiB")[1]
    Path("gebr.toml").write_text(
        '[cores.a]\ncore = "sender"\nk = 2\nr = 1\nmax_packet = "1k"\ntimeout = 1e3\n'
    )
    assert gebr("generate --config gebr.toml")[0] == 0
    assert "--max-packet 1024 --timeout 1000" in Path("a.v").read_text()


@pytest.mark.parametrize(
    ("options", "ignored"),
    [
        ("", []),
        ("--data-width 128 --arch stream --baud 9600", ["--baud", "--arch", "--data-width"]),
        ("--data-width 128 --raw", []),
        ("--data-width 128 --raw --symbol-bits 64", ["--data-width"]),
    ],
)
def test_an_ignored_option_gets_a_note(gebr, options, ignored):
    Path("f").write_text("data")
    status, text = gebr(f"encode f -k 2 -r 1 -o s {options}")
    assert status == 0 and re.findall(r"note: (\S+) is ignored", text) == ignored


def test_defaults_apply_to_the_cores_that_take_them(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("gebr"), "handlers", [caplog.handler])
    (path := tmp_path / "gebr.toml").write_text("""
        [defaults]
        k = 4
        r = 2
        arch = "stream"
        block_bytes = "4k"
        data_width = 128
        compact = true
        levels = 2
        window = 4
        [cores]
        a = {core = "encoder"}
        b = {core = "decoder"}
        c = {core = "decoder", arch = "parallel", symbol_bits = 2}
        d = {core = "sender"}
    """)
    a, b, c, d = read_config(path).values()
    assert (a.code.data_rows * a.code.symbol_bits, a.data_width, b.compact) == (32768, 128, True)
    assert (c.levels, c.code.symbol_bits, d.data_width) == (2, 2, 128)
    assert re.findall(r"no core takes (\w+)", caplog.text)[-1:] == ["window"]


@pytest.mark.parametrize(
    ("first", "second", "is_refused"),
    [
        ("encoder --name a", "encoder --name a --layout br", False),
        ("encoder --name a", "decoder --name a", True),
        ("encoder --name a", "encoder --name a_tb", True),
        ("encoder --name a_tb", "encoder --name a", True),
    ],
)
def test_a_core_replaces_only_its_own_files(gebr, first, second, is_refused):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    assert gebr(f"generate {first} -k 2 -r 1 -o .")[0] == 0
    before = contents()
    assert gebr(f"generate {second} -k 2 -r 1 -o .")[0] == is_refused
    assert (contents() == before) == is_refused
    assert gebr(f"generate {second} -k 2 -r 1 -o . --force")[0] == 0


def test_a_bitstream_does_not_replace_a_cores_description(gebr):
    gebr("generate encoder -k 2 -r 1 --name gebr_icebreaker -o build")
    assert "choose another folder" in gebr("board build icebreaker -k 2 -r 1")[1]


def test_no_semaphore_is_made_that_a_signal_could_leak():
    program = (
        "import multiprocessing as m, sys; m.set_start_method('forkserver');"
        "from gebr_cli import console; console.set_up(); console.warn('note');"
        "sys.exit('multiprocessing.synchronize' in sys.modules)"
    )
    assert succeeds("python", "-c", program) == "note\n"
