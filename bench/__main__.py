"""Measure whatever is not cached, then write results.json and the performance page.

By default that is the README's figures. Results that are not measured again are kept.
"""

import argparse
import json
import os
import platform
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from . import (
    adaptation,
    c_library,
    contests,
    gateway,
    hardware,
    link,
    memory,
    miscorrection,
    report,
    software,
    wide_link,
)
from .cache import tool_versions
from .scores import find

Results = dict[str, Any]


def _in_parallel(label: str, measure: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(tqdm(pool.map(measure, jobs), label, total=len(jobs)))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores"


def _cores(old: Results, is_all: bool) -> list[Any]:
    chosen = contests.candidates(readme_only=not is_all)
    # The slowest go first, so that no processor idles at the end.
    chosen.sort(key=lambda candidate: (candidate.r, candidate.k), reverse=True)
    rows = _in_parallel("cores", hardware.measure_candidate, chosen) + old["cores"]
    return [row for candidate in contests.candidates() if (row := find(rows, candidate))]


def _link(old: Results, is_all: bool) -> Results:
    cores = _in_parallel("link", link.routed, link.CORES if is_all else link.CORES[:2])
    cores += old["link"]["cores"][len(cores) :]
    return {"cores": cores, "rates": link.rates(), "tunnel": link.tunnel_speeds()}


def _wide_link(old: Results, is_all: bool) -> Results:
    cores = _in_parallel("link widths", wide_link.area, wide_link.JOBS)
    return {"cores": cores, "pairs": _in_parallel("link rates", wide_link.rates, wide_link.PAIRS)}


def _gateway(old: Results, is_all: bool) -> Results:
    core, *boards = _in_parallel("gateway", gateway.routed, gateway.JOBS)
    return {"core": core, "boards": boards, "carried": gateway.carried()}


def _memory(old: Results, is_all: bool) -> Results:
    counts = _in_parallel("faults", memory.outcomes, list(memory.CODES))
    return {
        "cores": _in_parallel("memory", memory.routed, memory.JOBS),
        "trials": memory.TRIALS,
        "faults": dict(zip(memory.CODES, counts, strict=True)),
    }


# What is timed runs alone, and is never cached.
_README: dict[str, Callable[[Results, bool], Any]] = {
    "cores": _cores,
    "link": _link,
    "memory": _memory,
    "c": lambda *_: c_library.all_speeds(),
}
_OTHERS: dict[str, Callable[[Results, bool], Any]] = {
    "miscorrection": lambda *_: _in_parallel("errors", miscorrection.measure, miscorrection.JOBS),
    "boards": lambda *_: _in_parallel("boards", hardware.measure_board, hardware.BOARD_JOBS),
    "gateway": _gateway,
    "wide_link": _wide_link,
    "adaptation": lambda *_: adaptation.adaptation(),
    "libraries": lambda *_: software.libraries(),
    "large_file": lambda *_: software.large_file(),
}


def main() -> None:
    parts = _README | _OTHERS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="measure every figure")
    parser.add_argument("--only", choices=parts, nargs="+", help="measure all of these parts")
    arguments = parser.parse_args()
    results: Results = json.loads(report.RESULTS.read_text())
    if not arguments.all and results["tools"] != tool_versions():
        parser.error("the kept results are from other versions of the tools; run make bench-all")
    results |= {"machine": _machine(), "tools": tool_versions()}
    for name in arguments.only or (parts if arguments.all else _README):
        results[name] = parts[name](results, arguments.all or bool(arguments.only))
    report.RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    report.main()


if __name__ == "__main__":
    main()
