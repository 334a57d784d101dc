"""The cores with AXI4 ports: their area and clock, and their rates against a slow memory."""

import runpy
from functools import cache
from pathlib import Path
from typing import Any

from gebr_hdl import Design, generate
from gebr_sim import simulate
from gebr_tools.running import check_run, scratch_folder

from .cache import cached, logic_of
from .hardware import mapped, routed_slowly
from .headlines import AXI_MEMORY, core_of_command, cores_of, offload, stripe

OFFLOAD_KS = (50, 10)
COMMANDS = [AXI_MEMORY, *(offload(k, 4) for k in OFFLOAD_KS)]
_MAIN = Path(__file__).with_name("offload.c")
_EXAMPLE = Path(__file__).parent.parent / "examples" / "fourteen_drives" / "drives.py"


@cache
def design_of(command: str) -> Design:
    return generate(core_of_command(command))


def routed(command: str) -> dict[str, Any]:
    return {"command": command} | routed_slowly(design_of(command))


def memory_rates() -> str:
    """As `gebr sim` words them."""
    design = design_of(AXI_MEMORY)
    return cached(lambda: simulate(design, effort=0.1).checks[-1], "rates", logic_of(design))


def offload_rates(k: int) -> dict[str, Any]:
    """Clocks a stripe for each job; and the bare decoder's, with its cells."""
    design = design_of(offload(k, 4))

    def run() -> dict[str, float]:
        with scratch_folder() as folder:
            runpy.run_path(str(_EXAMPLE))["build"](design.core, _MAIN, folder / "timed")
            lines = check_run("The benchmark", ["./timed"], folder).splitlines()
        return {job: float(clocks) for job, clocks in map(str.split, lines)}

    bare = generate(cores_of(stripe(k, 4))["decoder"])
    cells = mapped(bare, ())
    return {
        "k": k,
        "clocks": cached(run, "offload", logic_of(design), _MAIN.read_text()),
        "bare": {
            "clocks": bare.timing.clocks_per_stripe,
            "luts": cells["luts"],
            "brams": cells["brams"],
        },
    }
