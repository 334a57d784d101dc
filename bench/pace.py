"""Check a candidate in simulation, and measure its latency and rate there."""

import numpy as np

from gebr_hdl.export.verilog import VerilogModule
from gebr_hdl.stimulus.patterns import column_patterns, random_subset
from gebr_hdl.stimulus.traffic import traffic_for
from gebr_ref import GebrError
from gebr_sim.simulator import Simulation
from gebr_tools.running import scratch_folder

from .candidates import Candidate
from .reed_solomon.cases import case

_STEADY_STRIPES = 4
_THROTTLED_STRIPES = {"parallel": 200, "stream": 2}


def pace(
    candidate: Candidate, module: VerilogModule, simulator: str = "verilator"
) -> tuple[int, int]:
    """The latency and the clocks per stripe, with r columns erased. A mismatch raises."""
    core, rng = candidate.core(), np.random.default_rng(1)
    traffic = traffic_for(core, seed=1)
    worst = [random_subset(rng, core.code.columns, core.code.r) for _ in range(_STEADY_STRIPES)]
    mixed = [*column_patterns(core.code, rng, _THROTTLED_STRIPES[core.arch]).chosen, (0,)]
    cases = [
        [
            traffic.case(p) if candidate.form == "gebr" else case(candidate, list(p), rng)
            for p in group
        ]
        for group in (worst, mixed)
    ]
    with scratch_folder() as folder:
        widest = max(module.widths.values())
        simulation = Simulation(folder, module.verilog, module.name, widest, simulator)
        reply = simulation.run("bench.pace_bench", (core, module.timing, *cases))
    if isinstance(reply, str):
        raise GebrError(f"{candidate} failed: {reply}")
    return reply
