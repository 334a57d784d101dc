"""The time and memory that a command takes."""

import sys
import time
from pathlib import Path

from gebr_tools.running import check_run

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
