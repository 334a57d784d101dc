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
# What openFPGALoader prints when a transfer has run to its end. Erasing has such a bar too.
_FINISHED = r"[^\n]*100\.00%\s*Done"
_WRITTEN = rf"(?im)^(Load|Writ|Flash SRAM){_FINISHED}"
_READ_BACK = rf"(?is)Verifying write.*Read{_FINISHED}"
_ICE40_STARTED = r"(?i)CDONE:?\s*Done"
_ADVICE = {
    r"block protection is set": (
        "the flash is write-protected; `gebr board program --dry-run` prints the loader's command, "
        "and with --unprotect-flash added, that lifts the protection"
    ),
    r"flash overflow": "the bitstream is larger than the flash",
    r"Verification failed": "the flash does not hold what was written to it",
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
    board: Board,
    bitstream: Path,
    flash: bool,
    loader_board: str | None = None,
    cable: str | None = None,
) -> list[str]:
    name = loader_board or board.loader
    if name is None:
        raise ParameterError(
            f"gebr does not know openFPGALoader's name for {board.name}; give it with "
            "--loader-board (openFPGALoader --list-boards shows them)"
        )
    if board.needs_cable and not (cable or loader_board):
        raise ParameterError(
            f"{board.name} has no programmer of its own; name your JTAG cable, as in --cable ft232 "
            "(openFPGALoader --list-cables shows them)"
        )
    memory = ["--write-flash", "--verify"] if flash else ["--write-sram"]
    return [
        _program(),
        "-b",
        name,
        *[f"--cable={cable}"] * bool(cable),
        *memory,
        str(bitstream.absolute()),
    ]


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


def _has_loaded(output: str, board: Board) -> bool:
    """openFPGALoader exits with 0 after many failures, so each step must show its success."""
    signs = [_WRITTEN]
    # A flash inside the FPGA, or behind DFU, cannot be read back.
    if "Verifying write" in output:
        signs.append(_READ_BACK)
    if board.family == "ice40" and "CDONE" in output:
        signs.append(_ICE40_STARTED)
    has_failed = re.search(r"(?im)\bfail\b|^\s*(Error:|Verification failed)", output)
    return not has_failed and all(re.search(sign, output) for sign in signs)


def load(command: list[str], board: Board) -> None:
    with scratch_folder() as folder:
        result = run(command, folder, slow_note="programming")
    # Without the bitstream's path, which may hold any word, and without colours.
    output = re.sub(r"\x1b\[[0-9;]*m", "", result.stdout.replace(command[-1], ""))
    if result.returncode or not _has_loaded(output.replace("\r", "\n"), board):
        advice = (text for sign, text in _ADVICE.items() if re.search(sign, output, re.I))
        cause = next(advice, "the board did not take the bitstream")
        raise GebrError(f"{cause}\nopenFPGALoader said:\n{result.stdout.strip()[-600:]}")
