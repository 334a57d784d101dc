"""Measure whatever is not cached, then write results.json and the performance page.

With --arch, only the cores of that architecture, the link or the C are measured.
The other results are kept.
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

from gebr_hdl.kinds import ARCHITECTURES

from . import c_library, hardware, link, miscorrection, report, scaling, software
from .cache import tool_versions


def _in_parallel(label: str, measure: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(tqdm(pool.map(measure, jobs), label, total=len(jobs)))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores"


def _with_kept(new: list[Any], old: list[Any], arch: str | None) -> list[Any]:
    rows = new + [row for row in old if arch and row["arch"] != arch]
    return sorted(rows, key=lambda row: row["arch"], reverse=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", choices=[*ARCHITECTURES, "link", "c"])
    arch = parser.parse_args().arch
    results: dict[str, Any] = json.loads(report.RESULTS.read_text())
    if arch and results["tools"] != tool_versions():
        parser.error("the kept results are from other versions of the tools; measure everything")
    results |= {"machine": _machine(), "tools": tool_versions()}
    cores, scaled = (
        [candidate for candidate in group if arch in (None, candidate.arch)]
        for group in (hardware.candidates(), scaling.candidates())
    )
    routed = _in_parallel("cores", hardware.measure_candidate, cores)
    results["cores"] = _with_kept(routed, results["cores"], arch)
    if arch in (None, "link"):
        results["link"] = {"cores": _in_parallel("link", link.routed, link.CORES)}
        results["link"] |= {"rates": link.rates(), "tunnel": link.tunnel_speeds()}
    if arch in (None, "stream"):
        results["boards"] = _in_parallel("boards", hardware.measure_board, hardware.board_jobs())
    areas = _in_parallel("scaling", scaling.area, scaled)
    # What is timed runs alone, and is never cached.
    rows = [
        a | scaling.generation(c) for a, c in zip(areas, tqdm(scaled, "generation"), strict=True)
    ]
    results["scaling"] = _with_kept(rows, results["scaling"], arch)
    if arch in (None, "parallel"):
        jobs = miscorrection.JOBS
        results["miscorrection"] = _in_parallel("wrong words", miscorrection.measure, jobs)
    if arch in (None, "c"):
        results["c"] = c_library.all_speeds()
    if not arch:
        results["libraries"] = software.libraries()
        results["large_file"] = software.large_file()
    report.RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    report.main()


if __name__ == "__main__":
    main()
