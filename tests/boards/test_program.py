import os
from pathlib import Path

import pytest

from gebr_boards.program import DFU_BOARDS, loader_cables, loader_command
from gebr_boards.table import BOARDS
from support import succeeds

# What src/ice40.cpp prints when the FPGA does not start.
NOT_STARTED = "Wait for CDONE Fail"


def bar(step, end="100.00%\nDone"):
    return f"\r{step}: [=  ] 2.00%\r{step}: [===] {end}\n"


STARTED, VERIFYING = "Wait for CDONE DONE\n", "Verifying write (May take time)\n"
WRITTEN = bar("Erasing") + bar("Writing")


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
    assert {"--write-sram", "--write-flash", "--verify", "--unprotect-flash"} <= set(
        succeeds(program, "--help").split()
    )


def test_sram_is_the_default(gebr, loader, tmp_path):
    loader(f'echo "$@" > {tmp_path}/called; echo "{bar("Loading")}"')
    assert gebr("board program ulx3s-85f")[0] == 0
    assert (
        tmp_path / "called"
    ).read_text() == f"-b ulx3s --write-sram {tmp_path}/build/gebr_ulx3s-85f.bit\n"
    assert (
        "-b tangnano9k --write-flash --verify"
        in gebr("board program tangnano9k --flash --dry-run")[1]
    )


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
        (f"echo '{NOT_STARTED}'", "did not take the bitstream"),
        (f"echo '{NOT_STARTED.upper()}'", "did not take the bitstream"),
    ],
)
def test_a_failure_says_what_to_do(gebr, loader, script, advice):
    loader(script)
    status, text = gebr("board program ulx3s-85f")
    assert status == 1 and advice in text


@pytest.mark.parametrize(
    ("output", "verdict"),
    [
        (WRITTEN + VERIFYING + bar("Reading") + STARTED, "loaded"),
        (WRITTEN + VERIFYING + bar("Read flash ") + STARTED, "loaded"),
        ("", "did not take"),
        (bar("Erasing") + STARTED, "did not take"),
        ("Read ID failed\n" + STARTED, "did not take"),
        (bar("Writing", "40.00%") + STARTED, "did not take"),
        (WRITTEN + VERIFYING + bar("Reading", "40.00%") + STARTED, "did not take"),
        (WRITTEN + VERIFYING + bar("Reading") + "Wait for CDONE ", "did not take"),
        (WRITTEN + VERIFYING + bar("Reading") + "Verification failed at 3\n", "does not hold"),
        ("Error: block protection is set\n" + STARTED, "--unprotect-flash"),
        ("flash overflow\n" + STARTED, "larger than the flash"),
    ],
    ids=range(11),
)
def test_success_needs_the_loaders_own_signs(gebr, loader, tmp_path, output, verdict):
    (tmp_path / "build" / "gebr_icebreaker.bin").write_text("bits")
    loader(f"echo '{output}'")
    status, text = gebr("board program icebreaker --flash")
    assert status == (verdict != "loaded") and verdict in text


def test_a_missing_or_other_bitstream_is_not_loaded(gebr, loader):
    loader("exit 0")
    assert "no bitstream" in gebr("board program hx8k")[1]
    assert "not built with these parameters" in gebr("board program ulx3s-85f -k 4 -r 2")[1]


def test_the_real_loader_has_these_dfu_boards_and_words(tmp_path):
    cables = loader_cables()
    assert {name for name, cable in cables.items() if cable == "dfu"} == DFU_BOARDS
    assert not DFU_BOARDS & {board.loader for board in BOARDS.values()}
    program = Path(loader_command(BOARDS["hx8k"], tmp_path, flash=False)[0]).read_bytes()
    assert all(word.encode() in program for word in NOT_STARTED.split())


def test_a_dfu_board_is_not_written_without_flash(gebr, loader, tmp_path):
    loader(f'echo "$@" >> {tmp_path}/called')
    status, text = gebr("board program ulx3s-85f --loader-board ulx3s_dfu")
    assert status == 2 and "pass --flash" in text
    assert "--write" not in (tmp_path / "called").read_text()


def test_a_name_that_the_loader_lacks_is_refused(gebr):
    status, text = gebr("board program ICESugarPlatform --loader-board icesugar --dry-run")
    assert status == 2 and "knows no board 'icesugar'" in text
