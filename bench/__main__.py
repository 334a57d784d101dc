"""Measure whatever is not cached, then write results.json and the performance page.

By default that is the headline figures. Results that are not measured again are kept.
"""

import argparse
import json
import os
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import (
    adaptation,
    area,
    axi_cores,
    c_library,
    contests,
    gateway,
    hardware,
    hashes,
    link,
    memory,
    miscorrection,
    report,
    software,
    wan,
    wide_link,
)
from .cache import tool_versions
from .pool import Pool
from .scores import find

Results = dict[str, Any]


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores"


def _cores(pool: Pool, old: Results, is_all: bool) -> list[Any]:
    chosen = contests.candidates(readme_only=not is_all)
    rows = [
        pool.submit(hardware.measure_candidate, one) if one in chosen else find(old["cores"], one)
        for one in contests.candidates()
    ]
    return [row for row in rows if row]


def _link(pool: Pool, old: Results, is_all: bool) -> Results:
    cores = pool.each(link.routed, link.CORES if is_all else link.CORES[:2])
    return {"cores": cores + old["link"]["cores"][len(cores) :], "rates": pool.submit(link.rates)}


def _wide_link(pool: Pool, *_: object) -> Results:
    cores = pool.each(wide_link.area, wide_link.JOBS)
    return {"cores": cores, "pairs": pool.each(wide_link.rates, wide_link.PAIRS)}


def _gateway(pool: Pool, *_: object) -> Results:
    core, *boards = pool.each(gateway.routed, gateway.JOBS)
    return {"core": core, "boards": boards, "carried": pool.submit(gateway.carried)}


def _memory(pool: Pool, *_: object) -> Results:
    return {
        "cores": pool.each(memory.routed, memory.JOBS),
        "trials": memory.TRIALS,
        "faults": {code: pool.submit(memory.outcomes, code) for code in memory.CODES},
    }


def _axi(pool: Pool, *_: object) -> Results:
    return {
        "cores": pool.each(axi_cores.routed, axi_cores.COMMANDS),
        "memory_rates": pool.submit(axi_cores.memory_rates),
        "offload_rates": pool.each(axi_cores.offload_rates, axi_cores.OFFLOAD_KS),
    }


# The parts with the longest jobs go first, so that no processor idles at the end.
_SIDE_BY_SIDE: dict[str, Callable[[Pool, Results, bool], Any]] = {
    "wide_link": _wide_link,
    "gateway": _gateway,
    "link": _link,
    "cores": _cores,
    "xilinx": lambda pool, *_: pool.each(
        hardware.map_for_xilinx, contests.candidates(readme_only=True)
    ),
    "area": lambda pool, *_: {
        "fitted": pool.each(area.measured, area.FITTED),
        "tested": pool.each(area.measured, area.TESTED),
    },
    "boards": lambda pool, *_: pool.each(hardware.measure_board, hardware.BOARD_JOBS),
    "memory": _memory,
    "axi": _axi,
    "miscorrection": lambda pool, *_: pool.each(miscorrection.measure, miscorrection.JOBS),
    "adaptation": lambda pool, *_: pool.submit(adaptation.adaptation),
}
# What is timed runs alone, and is never cached.
_TIMED: dict[str, Callable[[], Any]] = {
    "c": c_library.all_speeds,
    "tunnel": link.tunnel_speeds,
    "libraries": software.libraries,
    "large_file": software.large_file,
}
_README = ("link", "cores", "xilinx", "memory", "axi", "c")


def _write(results: Results, suspects: list[str]) -> None:
    with Pool() as pool:
        stale = pool.finished({one: pool.submit(hashes.is_stale, results, one) for one in suspects})
    results["stale"] = [part for part in suspects if stale[part]]
    report.RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    report.main()


def main() -> None:
    parts = [*_SIDE_BY_SIDE, *_TIMED, "wan"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="measure every figure")
    parser.add_argument("--only", choices=parts, nargs="+", help="measure all of these parts")
    parser.add_argument(
        "--mark-stale", action="store_true", help="measure nothing, and mark what has changed"
    )
    text = "UDPspeeder's program, for the part wan; without it, its figures are left out"
    parser.add_argument("--udpspeeder", type=Path, metavar="PROGRAM", help=text)
    arguments = parser.parse_args()
    results: Results = json.loads(report.RESULTS.read_text())
    if arguments.mark_stale:
        _write(results, list(hashes.CURRENT))
        return
    if not arguments.all and results["tools"] != tool_versions():
        parser.error("the kept results are from other versions of the tools; run make bench-all")
    results |= {"machine": _machine(), "tools": tool_versions()}
    chosen = arguments.only or (parts if arguments.all else _README)
    is_all = arguments.all or bool(arguments.only)
    with Pool() as pool:
        started = {
            name: start(pool, results, is_all)
            for name, start in _SIDE_BY_SIDE.items()
            if name in chosen
        }
        results |= pool.finished(started)
    if "area" in chosen:
        results["area"] = area.fit_and_test(results["area"])
    for name in (name for name in _TIMED if name in chosen):
        print(f"timing {name}", file=sys.stderr)
        results[name] = _TIMED[name]()
    if "wan" in chosen:
        results["wan"] = wan.figures(arguments.udpspeeder)
    _write(results, results["stale"])


if __name__ == "__main__":
    main()
