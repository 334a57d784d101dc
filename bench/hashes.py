"""What each part of results.json would be measured on today, to compare with what it was."""

from collections.abc import Callable, Iterator
from typing import Any

from gebr_hdl import generate

from . import axi_cores, c_library, contests, gateway, hardware, link, memory, wide_link
from .hardware import hash_of

# The other parts measure Python, and have no hash.
CURRENT: dict[str, Callable[[], set[str]]] = {
    "cores": lambda: set(map(hardware.candidate_hash, contests.candidates())),
    "xilinx": lambda: set(map(hardware.xilinx_hash, contests.candidates(readme_only=True))),
    "link": lambda: {hash_of(generate(core)) for core in link.CORES},
    "wide_link": lambda: {hash_of(wide_link.design_of(*job)) for job in wide_link.JOBS},
    "gateway": lambda: {
        hash_of(generate(gateway.CORE)),
        *map(gateway.board_hash, gateway.JOBS[1:]),
    },
    "memory": lambda: {hash_of(memory.module_of(*job)) for job in memory.JOBS},
    "axi": lambda: {hash_of(axi_cores.design_of(one)) for one in axi_cores.COMMANDS},
    "boards": lambda: set(map(hardware.board_hash, hardware.BOARD_JOBS)),
    "c": lambda: {c_library.hash_of(code) for code, _ in c_library.CASES},
}


def recorded(results: Any) -> Iterator[str]:
    """Every hash in a part of the results."""
    if isinstance(results, dict):
        if "hash" in results:
            yield results["hash"]
        results = list(results.values())
    if isinstance(results, list):
        for item in results:
            yield from recorded(item)


def is_stale(results: dict[str, Any], part: str) -> bool:
    return set(recorded(results[part])) != CURRENT[part]()
