"""Run nextpnr, and read its verdict."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from pathlib import Path

from gebr_ref import GebrError

from .running import require_program, run, scratch_folder, yowasp

# The fastest clock of an ECP5's block RAM, which nextpnr does not check, by speed grade: as usual,
# and in read-before-write mode. These follow from the shortest pulses in prjtrellis-db's tables.
ECP5_RAM_MHZ = {"6": (211.9, 154.5), "7": (254.1, 193.7), "8": (271.4, 214.1)}


class DoesNotFit(GebrError):
    """The design needs more of something than the device has."""


@dataclass(frozen=True)
class Routed:
    """``clocks`` has the MHz that each must reach, and that it does. ``fmax_mhz`` is the lowest."""

    fmax_mhz: float
    usage: dict[str, tuple[int, int]]
    clocks: dict[str, tuple[float, float]] = field(default_factory=dict)


def tool(name: str, native: bool) -> list[str]:
    if not native:
        return yowasp(name)
    if name == "nextpnr-himbaechel-gowin":
        return [require_program("nextpnr-himbaechel", "nextpnr-himbaechel")]
    packages = {"icepack": "fpga-icestorm", "ecppack": "fpga-trellis"}
    return [require_program(name, packages.get(name, name))]


def has_static_placer(name: str) -> bool:
    """Whether the nextpnr on PATH has it, since older releases do not."""
    with scratch_folder() as folder:
        return "static" in run([*tool(name, native=True), "--help"], folder).stdout


def _ram_limit(options: Sequence[str], folder: Path) -> float:
    """For a design that has ECP5 block RAMs. It is taken to hold for each of its clocks."""
    values = dict(pairwise(options))
    usual, reading_first = ECP5_RAM_MHZ[values.get("--speed", "6")]
    netlist = (folder / values["--json"]).read_text()
    return reading_first if re.search(r'"WRITEMODE_[AB]": "READBEFOREWRITE', netlist) else usual


def place_and_route(name: str, options: Sequence[str], folder: Path, native: bool) -> Routed:
    common = ["--timing-allow-fail", "--report", "report.json", "--log", "nextpnr.log", "--quiet"]
    result = run([*tool(name, native), *options, *common], folder, slow_note="placing and routing")
    log_file = folder / "nextpnr.log"
    log = log_file.read_text(errors="replace") if log_file.exists() else ""
    counts = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, re.M)
    usage = {cell: (int(used), int(total)) for cell, used, total in counts if int(used)}
    if result.returncode:
        excess = [
            f"{used} {cell} where the device has {total} ({used - total} too many)"
            for cell, (used, total) in usage.items()
            if used > total
        ]
        if excess:
            raise DoesNotFit(f"the design does not fit: it needs {' and '.join(excess)}")
        lines = (log + result.stdout).splitlines()
        errors = dict.fromkeys(line for line in lines if "ERROR" in line) or lines[-10:]
        if any("legal placement" in line or "Unable to place" in line for line in errors):
            cell, (used, total) = max(
                usage.items(), key=lambda item: (item[1][1] > 99, item[1][0] / item[1][1])
            )
            raise DoesNotFit(f"the design does not fit: {used} of {total} {cell} cannot be placed")
        raise GebrError("nextpnr failed:\n" + "\n".join(errors))
    clocks = json.loads((folder / "report.json").read_text())["fmax"]
    if not clocks:
        raise GebrError("nextpnr found no clocked path to time")
    limit = _ram_limit(options, folder) if "DP16KD" in usage else inf
    speeds = {
        n: (clock["constraint"], min(clock["achieved"], limit)) for n, clock in clocks.items()
    }
    return Routed(min(achieved for _, achieved in speeds.values()), usage, speeds)
