"""Load a bitstream with openFPGALoader."""

import json
import re
import shutil
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gebr_ref import GebrError, ParameterError
from gebr_tools.running import require_package, run, scratch_folder

from .table import Board

# Those of openFPGALoader 1.1.1, for when it cannot be asked.
DFU_BOARDS = frozenset(
    {"LD-KONFEKT-DFU", "LD-SCHOKO-DFU", "fomu", "icebreaker-bitsy", "orangeCrab", "orbtrace_dfu"}
    | {"ulx3s_dfu", "ulx4m_dfu"}
)
_ADVICE = {
    r"error while loading shared libraries|cannot open shared object": (
        "openFPGALoader lacks a library; on Debian: apt install libusb-1.0-0 libftdi1-2"
    ),
    r"usb_open\(\) failed|permission|access denied|LIBUSB_ERROR_ACCESS": (
        "you have no permission for the USB cable; install openFPGALoader's udev rules "
        "(99-openfpgaloader.rules) in /etc/udev/rules.d, join the group plugdev, and replug it"
    ),
    r"unable to claim": "another program holds the USB cable; close it",
    r"not found|unable to open ftdi|no cable|libusb_init": (
        "no programming cable was found; plug the board in, with a cable that carries data, "
        "and check that lsusb lists it"
    ),
}


def _program() -> str:
    found = shutil.which("openFPGALoader")
    return found or str(require_package("openfpgaloader", "fpga") / "bin" / "openFPGALoader")


def loader_cables() -> dict[str, str]:
    """The boards that openFPGALoader knows, with the cable of each. Empty if it does not run."""
    with scratch_folder() as folder:
        listing = run([_program(), "--list-boards"], folder).stdout
    rows = map(str.split, listing.partition("cable_name")[2].splitlines()[1:])
    return {row[0]: row[1] for row in rows if row[1:]}


def has_sram(board: Board, loader_board: str | None) -> bool:
    """Over DFU, openFPGALoader ignores --write-sram and writes the flash."""
    if loader_board is None:
        return board.has_sram
    cables = loader_cables()
    if cables and loader_board not in cables:
        close = get_close_matches(loader_board, cables, 3)
        hint = f"; it has {', '.join(close)}" * bool(close)
        raise ParameterError(f"openFPGALoader knows no board {loader_board!r}{hint}")
    return board.has_sram and cables.get(loader_board) != "dfu" and loader_board not in DFU_BOARDS


def loader_command(
    board: Board, bitstream: Path, flash: bool, loader_board: str | None = None
) -> list[str]:
    name = loader_board or board.loader
    if name is None:
        raise ParameterError(
            f"gebr does not know openFPGALoader's name for {board.name}; give it with "
            "--loader-board (openFPGALoader --list-boards shows them)"
        )
    memory = "--write-flash" if flash else "--write-sram"
    return [_program(), "-b", name, memory, str(bitstream.absolute())]


def check_bitstream(bitstream: Path, wanted: dict[str, Any] | None) -> None:
    if not bitstream.is_file():
        raise GebrError(f"there is no bitstream {bitstream}; run gebr board build first")
    if wanted:
        try:
            built = json.loads(bitstream.with_suffix(".json").read_text())
            matches = all(built[key] == value for key, value in wanted.items())
        except (OSError, ValueError, LookupError, TypeError):
            matches = False
        if not matches:
            raise GebrError(
                f"{bitstream} was not built with these parameters; run gebr board build"
            )


def load(command: list[str]) -> None:
    with scratch_folder() as folder:
        result = run(command, folder, slow_note="programming")
    # For an iCE40 that does not start, openFPGALoader still exits with 0. It prints Fail, or FAIL
    # before its release 1.0.
    if result.returncode or re.search(r"\bfail\b", result.stdout.replace(command[-1], ""), re.I):
        advice = (text for sign, text in _ADVICE.items() if re.search(sign, result.stdout, re.I))
        cause = next(advice, "the board did not take the bitstream")
        raise GebrError(f"{cause}\nopenFPGALoader said:\n{result.stdout.strip()[-600:]}")
