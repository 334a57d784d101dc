"""Measure whatever is not cached, then write results.json and the performance page."""

import json
import os
import platform
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from . import hardware, report, scaling, software
from .cache import tool_versions


def _in_parallel(label: str, measure: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(tqdm(pool.map(measure, jobs), label, total=len(jobs)))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores"


def main() -> None:
    results: dict[str, Any] = {"machine": _machine(), "tools": tool_versions()}
    results["cores"] = _in_parallel("cores", hardware.measure_candidate, hardware.candidates())
    results["boards"] = _in_parallel("boards", hardware.measure_board, hardware.board_jobs())
    areas = _in_parallel("scaling", scaling.area, scaling.candidates())
    # What is timed runs alone, and is never cached.
    timed = tqdm(scaling.candidates(), "generation")
    results["scaling"] = [a | scaling.generation(c) for a, c in zip(areas, timed, strict=True)]
    results["libraries"] = software.libraries()
    results["large_file"] = software.large_file()
    report.RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    report.main()


if __name__ == "__main__":
    main()
