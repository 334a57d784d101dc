"""Route every candidate."""

import re
from dataclasses import astuple
from typing import Any

from gebr_boards import build_bitstream
from gebr_boards.build import build_plan
from gebr_boards.families import FAMILIES
from gebr_boards.harness import ECP5_ANCHOR, ECP5_CENTRE, harness
from gebr_boards.protocol import DEFAULT_BAUD
from gebr_boards.synth import CHIP_BRAMS, measure, placer_options
from gebr_boards.table import find_board
from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import Code
from gebr_tools.running import scratch_folder

from .cache import cached, logic_of
from .candidates import Candidate
from .logic import digest, rtlil_hash, verilog_hash
from .logic_depth import on_xilinx
from .rate import measure_rate

SEEDS = (1, 2, 3)
CELLS = ("luts", "ffs", "brams")
BOARD_JOBS = [
    *((name, 4, 2) for name in ("icebreaker", "hx8k", "tangnano9k")),
    *((name, 10, 4) for name in ("ulx3s-12f", "ecpix5-85")),
]
_FAMILY = "ecp5"
_SCRIPT_COMMENT = re.compile(r"^\s*(#|//|@rem).*", re.M)


def hash_of(module: VerilogModule) -> str:
    """Of the logic in its harness, and of the flow's options."""
    placers = [placer_options(_FAMILY, brams) for brams in range(CHIP_BRAMS + 1)]
    flow = (astuple(FAMILIES[_FAMILY]), placers, ECP5_ANCHOR, ECP5_CENTRE)
    return digest(verilog_hash(harness(module, serial=False) + module.verilog), flow)


def _file_hash(name: str, text: str) -> str:
    if name.endswith(".il"):
        return rtlil_hash(text)
    if name.endswith(".v"):
        return verilog_hash(text)
    return digest(_SCRIPT_COMMENT.sub("", text).split())


def plan_hash(plan: Any) -> str:
    """Of all that Amaranth gives the tools for a bitstream: logic, pins and commands."""
    files = (name for name in plan.files if not name.endswith((".sh", ".bat", ".debug.v")))
    return digest([_file_hash(name, str(plan.files[name])) for name in sorted(files)])


def mapped(module: VerilogModule, seeds: tuple[int, ...]) -> dict[str, Any]:
    """Its cells, each seed's ``mhz`` and the ``hash`` of what was measured."""

    def run() -> dict[str, Any]:
        report = measure(module, 0, _FAMILY, seeds)
        return {name: getattr(report, name) for name in CELLS} | {"mhz": report.seed_mhz}

    key = hash_of(module)
    return cached(run, key, seeds) | {"hash": key}


def routed_slowly(module: VerilogModule) -> dict[str, Any]:
    """A seed at a time, since each takes many minutes and a run may be stopped."""
    runs = [mapped(module, (seed,)) for seed in SEEDS]
    return runs[0] | {"mhz": [run["mhz"][0] for run in runs]}


def candidate_hash(candidate: Candidate) -> str:
    return hash_of(candidate.module())


def measure_candidate(candidate: Candidate) -> dict[str, Any]:
    module = candidate.module()
    paces = cached(lambda: measure_rate(candidate, module), "paces", logic_of(module))
    ecp5 = mapped(module, SEEDS)
    return {"candidate": candidate.settings, "paces": paces} | ecp5


def xilinx_hash(candidate: Candidate) -> str:
    return digest(logic_of(candidate.module("xilinx")), astuple(FAMILIES["xilinx"]))


def map_for_xilinx(candidate: Candidate) -> dict[str, Any]:
    key = xilinx_hash(candidate)
    cells = cached(lambda: on_xilinx(candidate.module("xilinx")), key)
    return {"candidate": candidate.settings, "hash": key} | cells


def board_hash(job: tuple[str, int, int]) -> str:
    name, k, r = job
    plan, _ = build_plan(find_board(name), Code(k, r), "stream", DEFAULT_BAUD)
    return plan_hash(plan)


def measure_board(job: tuple[str, int, int]) -> dict[str, Any]:
    (name, k, r), key = job, board_hash(job)

    def run() -> dict[str, Any]:
        with scratch_folder() as folder:
            report = build_bitstream(name, Code(k, r), folder)
        return {"clock_mhz": report.clock_mhz, "fmax_mhz": report.fmax_mhz, "usage": report.usage}

    return {"board": name, "k": k, "r": r, "hash": key} | cached(run, key)
