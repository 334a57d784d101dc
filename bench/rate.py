"""Check a candidate in simulation, and measure its latency and rate there."""

import numpy as np

from gebr_hdl.export.verilog import VerilogModule
from gebr_ref import GebrError
from gebr_sim.simulator import Simulation
from gebr_sim.traffic.cases import Case
from gebr_sim.traffic.patterns import Pattern, column_patterns, random_subset
from gebr_sim.traffic.traffic import traffic_for
from gebr_tools.running import scratch_folder

from .candidates import Candidate
from .reed_solomon.cases import case

_STEADY_STRIPES = 3
_THROTTLED_STRIPES = {"parallel": 200, "stream": 2}


def measure_rate(
    candidate: Candidate, module: VerilogModule, simulator: str = "verilator"
) -> list[tuple[int, float]]:
    """The latency and the clocks per stripe. A mismatch raises.

    They are for r erased columns, and in a stream decoder then for one.
    """
    core, rng = candidate.core(), np.random.default_rng(1)
    code, traffic = core.code, traffic_for(core, seed=1)

    def case_of(pattern: Pattern) -> Case:
        is_ours = candidate.form == "gebr"
        return traffic.case(pattern) if is_ours else case(candidate, list(pattern), rng)

    def inner(count: int) -> Pattern:
        """Neither the first column nor the last, which would spare an in-order decoder a gap."""
        return tuple(j + 1 for j in random_subset(rng, code.columns - 2, count))

    counts = [code.r, 1] if "m_stat_tdata" in module.widths else [code.r]
    steady = [[case_of(inner(count)) for _ in range(_STEADY_STRIPES)] for count in counts]
    mixed = [*column_patterns(code, rng, _THROTTLED_STRIPES[core.arch]).chosen, (0,), (1, 2), ()]
    with scratch_folder() as folder:
        widest = max(module.widths.values())
        simulation = Simulation(folder, module.verilog, module.name, widest, simulator)
        reply = simulation.run("bench.rate_bench", (core, steady, [*map(case_of, mixed)]))
    if isinstance(reply, str):
        raise GebrError(f"{candidate} failed: {reply}")
    return reply
