"""How area, generation time and memory grow with the bus and with the columns."""

import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gebr_tools.running import check_run, scratch_folder

from .candidates import Candidate
from .hardware import mapped

# A child starts out as large as its parent, so a small process in between does the measuring.
_MEASURER = """
import resource, subprocess, sys
status = subprocess.call([sys.executable, "-m", "gebr_cli", *sys.argv[1:]])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def run_gebr(words: list[str], folder: Path) -> dict[str, float]:
    """The wall time of a command, and the peak memory of its largest process."""
    start = time.perf_counter()
    output = check_run("gebr", [sys.executable, "-c", _MEASURER, *words], folder)
    seconds = round(time.perf_counter() - start, 1)
    return {"seconds": seconds, "megabytes": round(int(output.split()[-1]) / 1024)}


def candidates() -> list[Candidate]:
    result = []
    for arch, k, r, width in (("stream", 10, 4, 32), ("parallel", 4, 2, 1)):
        for kind in ("encoder", "decoder"):
            base = Candidate("gebr", kind, arch, k, r, width)
            result += [base, replace(base, width=10 * width), replace(base, k=10 * k)]
    largest = Candidate("gebr", "decoder", "parallel", 20, 4, 1, p=5, tau=5)
    return [*result, largest]


def area(candidate: Candidate) -> dict[str, Any]:
    return asdict(candidate) | mapped(candidate.module(), 0, "ecp5", ())


def generation(candidate: Candidate) -> dict[str, float]:
    with scratch_folder() as folder:
        return run_gebr(["generate", *candidate.core().arguments(), "-o", "out"], folder)
