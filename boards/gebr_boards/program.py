"""Load a bitstream with openFPGALoader."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

from gebr_hdl.tools import require_package, run, scratch_folder
from gebr_ref import GebrError, ParameterError

from .table import Board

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


def loader_command(
    board: Board, bitstream: Path, flash: bool, loader_board: str | None = None
) -> list[str]:
    name = loader_board or board.loader
    if name is None:
        raise ParameterError(
            f"gebr does not know openFPGALoader's name for {board.name}; give it with "
            "--loader-board (openFPGALoader --list-boards shows them)"
        )
    program = shutil.which("openFPGALoader")
    program = program or str(require_package("openfpgaloader", "fpga") / "bin" / "openFPGALoader")
    memory = "--write-flash" if flash else "--write-sram"
    return [program, "-b", name, memory, str(bitstream.absolute())]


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
    # For an iCE40 that does not start, openFPGALoader prints FAIL and still exits with 0.
    if result.returncode or "FAIL" in result.stdout:
        advice = (text for sign, text in _ADVICE.items() if re.search(sign, result.stdout, re.I))
        cause = next(advice, "the board did not take the bitstream")
        raise GebrError(f"{cause}\nopenFPGALoader said:\n{result.stdout.strip()[-600:]}")
