"""Route every candidate."""

import re
from dataclasses import asdict, replace
from typing import Any

from gebr_boards import build_bitstream
from gebr_boards.gateware.top import board_designs
from gebr_boards.synth import measure
from gebr_boards.table import BOARDS
from gebr_boards.virtual import board_verilog
from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import Code
from gebr_tools.nextpnr import DoesNotFit
from gebr_tools.running import scratch_folder

from .cache import cached
from .candidates import Candidate
from .pace import pace

SEEDS = (1, 2, 3)
BUS = 128
_HX8K_RAMS = 32
_CODES = [(10, 4, 17, 1), (20, 4, 29, 1), (20, 4, 5, 5), (6, 3, 11, 1), (4, 2, 7, 1)]
# A wider parallel core routes more slowly, so this spares the baseline.
_MOST_RIVAL_LANES = 2
# It fits, but the router makes almost no headway on it.
_TOO_DENSE_FOR_ICE40 = Candidate("gebr", "encoder", "parallel", 20, 4, 1, p=5, tau=5)
_RIVALS: dict[tuple[str, str], list[dict[str, Any]]] = {
    ("decoder", "stream"): [{"form": "cauchy"}, {"form": "syndrome"}],
    ("encoder", "stream"): [{"form": "cauchy"}, {"form": "lfsr"}],
    ("decoder", "parallel"): [
        {"form": "cauchy", "levels": 4},
        {"form": "syndrome", "levels": 3},
        {"form": "syndrome", "levels": 4},
    ],
    ("encoder", "parallel"): [{"form": "cauchy"}],
}


def candidates() -> list[Candidate]:
    """Each of gebr's cores, then its rivals at about the same number of data bits a clock."""
    result = []
    for k, r, p, tau in _CODES:
        for (kind, arch), rivals in _RIVALS.items():
            ours = Candidate("gebr", kind, arch, k, r, BUS if arch == "stream" else 1, p, tau)
            result.append(ours)
            if (kind, arch) == ("decoder", "stream"):
                result.append(replace(ours, compact=True))
            lanes = BUS if arch == "stream" else min(round((p - 1) / 8), _MOST_RIVAL_LANES)
            if tau == 1:
                # A Cauchy stream core never beats the classical one, so one code shows the gap.
                chosen = rivals[-1:] if arch == "stream" and k != 10 else rivals
                result += [replace(ours, width=lanes, **rival) for rival in chosen]
    bare = Candidate("gebr", "encoder", "parallel", 10, 4, 1, 17, levels=0)
    result += [bare, replace(bare, form="cauchy", width=2), replace(bare, form="powers", width=2)]
    decoder = Candidate("gebr", "decoder", "parallel", 10, 4, 1, 17)
    result += [replace(decoder, levels=4), replace(decoder, form="cauchy", width=2, levels=3)]
    return [replace(decoder, width=4), *result, replace(decoder, kind="encoder", width=4)]


def _logic(verilog: str) -> str:
    """Without its comments, so that a new header costs no new run."""
    return re.sub(r" *//.*\n", "", verilog)


def mapped(module: VerilogModule, bits: float, family: str, seeds: tuple[int, ...]) -> Any:
    def run() -> dict[str, Any] | None:
        try:
            return asdict(measure(module, bits, family, seeds))
        except DoesNotFit:
            return None

    return cached(run, _logic(module.verilog), bits, family, seeds)


def measure_candidate(candidate: Candidate) -> dict[str, Any]:
    module = candidate.module()
    latency, clocks = cached(lambda: pace(candidate, module), "pace", _logic(module.verilog))
    bits = candidate.user_bits / clocks
    ecp5 = mapped(module, bits, "ecp5", SEEDS)
    # An iCE40 RAM is half as wide, so this spares the runs that cannot fit.
    may_fit = 2 * ecp5["brams"] <= _HX8K_RAMS and max(ecp5["luts"], ecp5["ffs"]) < 5000
    may_fit &= candidate != _TOO_DENSE_FOR_ICE40
    return asdict(candidate) | {
        "overhead": round(candidate.overhead, 3),
        "user_bits": candidate.user_bits,
        "latency": latency,
        "clocks_per_stripe": clocks,
        "ecp5": ecp5,
        "ice40": mapped(module, bits, "ice40", SEEDS[:1]) if may_fit else None,
        "xilinx": mapped(candidate.module(lut_size=6), bits, "xilinx", ()),
    }


def board_jobs() -> list[tuple[str, int, int]]:
    large = [(name, 10, 4) for name, board in BOARDS.items() if board.family == "ecp5"]
    return [(name, 4, 2) for name in BOARDS] + large


def measure_board(job: tuple[str, int, int]) -> dict[str, Any]:
    name, k, r = job

    def run() -> dict[str, Any]:
        with scratch_folder() as folder:
            report = build_bitstream(name, Code(k, r), folder)
        return {"clock_mhz": report.clock_mhz, "fmax_mhz": report.fmax_mhz, "usage": report.usage}

    design = board_verilog(board_designs(Code(k, r), "stream"))
    return {"board": name, "k": k, "r": r} | cached(run, name, _logic(design))
