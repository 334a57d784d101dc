"""Route every candidate."""

from dataclasses import asdict
from typing import Any

from gebr_boards import build_bitstream
from gebr_boards.gateware.top import board_designs
from gebr_boards.synth import measure
from gebr_boards.virtual import board_verilog
from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import Code
from gebr_tools.running import scratch_folder

from .cache import cached, logic, logic_of
from .candidates import Candidate
from .rate import measure_rate

SEEDS = (1, 2, 3)
BOARD_JOBS = [
    *((name, 4, 2) for name in ("icebreaker", "hx8k", "tangnano9k")),
    *((name, 10, 4) for name in ("ulx3s-12f", "ecpix5-85")),
]
_LARGE_WORD_BITS = 500


def is_large(candidate: Candidate) -> bool:
    """It takes minutes to route, and so gets one seed."""
    is_wide = candidate.arch == "parallel" and candidate.user_bits > _LARGE_WORD_BITS
    return is_wide and (candidate.kind == "decoder" or candidate.k > 10)


def mapped(module: VerilogModule, bits: float, family: str, seeds: tuple[int, ...]) -> Any:
    def run() -> dict[str, Any]:
        return asdict(measure(module, bits, family, seeds))

    return cached(run, logic_of(module), bits, family, seeds)


def measure_candidate(candidate: Candidate) -> dict[str, Any]:
    module = candidate.module()
    paces = cached(lambda: measure_rate(candidate, module), "paces", logic_of(module))
    ecp5 = mapped(module, 0, "ecp5", SEEDS[:1] if is_large(candidate) else SEEDS)
    row = {"candidate": asdict(candidate), "paces": paces, "lut6": None}
    if candidate.k == 10 and not candidate.no_backpressure:
        row["lut6"] = mapped(candidate.module(lut_size=6), 0, "xilinx", ())["luts"]
    return row | {name: ecp5[name] for name in ("luts", "ffs", "brams", "fmax_mhz")}


def measure_board(job: tuple[str, int, int]) -> dict[str, Any]:
    name, k, r = job

    def run() -> dict[str, Any]:
        with scratch_folder() as folder:
            report = build_bitstream(name, Code(k, r), folder)
        return {"clock_mhz": report.clock_mhz, "fmax_mhz": report.fmax_mhz, "usage": report.usage}

    design = board_verilog(board_designs(Code(k, r), "stream"))
    return {"board": name, "k": k, "r": r} | cached(run, name, logic(design))
