"""Route every candidate."""

from typing import Any

from gebr_boards import build_bitstream
from gebr_boards.families import FAMILIES
from gebr_boards.gateware.top import board_designs
from gebr_boards.harness import ECP5_ANCHOR, ECP5_CENTRE, harness
from gebr_boards.synth import measure, placer_options
from gebr_boards.virtual import board_verilog
from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import Code
from gebr_tools.running import scratch_folder

from .cache import cached, digest, logic, logic_of
from .candidates import Candidate
from .rate import measure_rate

SEEDS = (1, 2, 3)
CELLS = ("luts", "ffs", "brams")
BOARD_JOBS = [
    *((name, 4, 2) for name in ("icebreaker", "hx8k", "tangnano9k")),
    *((name, 10, 4) for name in ("ulx3s-12f", "ecpix5-85")),
]
# A count in each of the ranges for which the flow has options of its own.
_BRAM_COUNTS = (0, 1, 208)


def hash_of(module: VerilogModule, family: str = "ecp5", is_mostly_ram: bool = False) -> str:
    """Of the Verilog without its comments, the harness, the flow's options and the tools."""
    placers = [placer_options(family, brams, is_mostly_ram) for brams in _BRAM_COUNTS]
    flow = (FAMILIES[family], placers, harness(module, serial=False), ECP5_ANCHOR, ECP5_CENTRE)
    return digest(logic_of(module), flow)


def mapped(
    module: VerilogModule, family: str, seeds: tuple[int, ...], is_mostly_ram: bool = False
) -> dict[str, Any]:
    """Its cells, each seed's ``mhz`` and the ``hash`` of what was measured."""

    def run() -> dict[str, Any]:
        report = measure(module, 0, family, seeds, is_mostly_ram=is_mostly_ram)
        return {name: getattr(report, name) for name in CELLS} | {"mhz": report.seed_mhz}

    key = hash_of(module, family, is_mostly_ram)
    return cached(run, key, seeds) | {"hash": key}


def routed_slowly(module: VerilogModule, seeds: tuple[int, ...]) -> dict[str, Any]:
    """A seed at a time, since each takes many minutes and a run may be stopped."""
    runs = [mapped(module, "ecp5", (seed,)) for seed in seeds]
    return runs[0] | {"mhz": [run["mhz"][0] for run in runs]}


def candidate_hash(candidate: Candidate) -> str:
    return hash_of(candidate.module(), is_mostly_ram=candidate.arch == "stream")


def measure_candidate(candidate: Candidate) -> dict[str, Any]:
    module = candidate.module()
    paces = cached(lambda: measure_rate(candidate, module), "paces", logic_of(module))
    ecp5 = mapped(module, "ecp5", SEEDS, is_mostly_ram=candidate.arch == "stream")
    return {"candidate": candidate.settings, "paces": paces} | ecp5


def board_hash(job: tuple[str, int, int]) -> str:
    name, k, r = job
    return digest(name, logic(board_verilog(board_designs(Code(k, r), "stream"))))


def measure_board(job: tuple[str, int, int]) -> dict[str, Any]:
    (name, k, r), key = job, board_hash(job)

    def run() -> dict[str, Any]:
        with scratch_folder() as folder:
            report = build_bitstream(name, Code(k, r), folder)
        return {"clock_mhz": report.clock_mhz, "fmax_mhz": report.fmax_mhz, "usage": report.usage}

    return {"board": name, "k": k, "r": r, "hash": key} | cached(run, key)
