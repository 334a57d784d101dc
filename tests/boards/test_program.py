import os

import pytest

from gebr_boards.program import loader_command
from gebr_boards.table import BOARDS
from support import succeeds


@pytest.fixture
def loader(tmp_path, monkeypatch):
    """Puts a stand-in for openFPGALoader on PATH, and a bitstream where it is looked for."""
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "gebr_ulx3s-85f.bit").write_text("bits")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def behave(script):
        (tmp_path / "openFPGALoader").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "openFPGALoader").chmod(0o755)

    return behave


def test_the_real_loader_knows_every_board_and_flag(tmp_path):
    program = loader_command(BOARDS["hx8k"], tmp_path, flash=False)[0]
    assert {board.loader for board in BOARDS.values()} <= set(
        succeeds(program, "--list-boards").split()
    )
    assert {"--write-sram", "--write-flash"} <= set(succeeds(program, "--help").split())


def test_sram_is_the_default(gebr, loader, tmp_path):
    loader(f'echo "$@" > {tmp_path}/called')
    assert gebr("board program ulx3s-85f")[0] == 0
    assert (
        tmp_path / "called"
    ).read_text() == f"-b ulx3s --write-sram {tmp_path}/build/gebr_ulx3s-85f.bit\n"
    assert "-b tangnano9k --write-flash" in gebr("board program tangnano9k --flash --dry-run")[1]


def test_a_flash_only_board_says_so(gebr):
    status, text = gebr("board program icebreaker")
    assert status == 2 and "only be programmed through its flash; pass --flash" in text


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("echo 'unable to open ftdi device: -3 (device not found)'; exit 1", "plug the board in"),
        ("echo 'unable to open ftdi device: -4 (usb_open() failed)'; exit 1", "udev rules"),
        (
            "echo 'error while loading shared libraries: libftdi1.so.2: not found'; exit 127",
            "apt install",
        ),
        ("echo 'Wait for CDONE FAIL'", "did not take the bitstream"),
    ],
)
def test_a_failure_says_what_to_do(gebr, loader, script, advice):
    loader(script)
    status, text = gebr("board program ulx3s-85f")
    assert status == 1 and advice in text


def test_a_missing_or_other_bitstream_is_not_loaded(gebr, loader):
    loader("exit 0")
    assert "no bitstream" in gebr("board program hx8k")[1]
    assert "not built with these parameters" in gebr("board program ulx3s-85f -k 4 -r 2")[1]
