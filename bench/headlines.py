"""The command lines beside the README's figures. The benchmark takes its cores from them."""

from collections.abc import Mapping
from functools import cache

from gebr_cli.dispatch import build_parser
from gebr_cli.parsing import core_of
from gebr_hdl import Core
from gebr_hdl.job import Job

LINK = "gebr synth link -k 10 -r 4"
MEMORY = "gebr synth memory --bus-bits 72"
AXI_MEMORY = "gebr synth axi-memory --bus-bits 72"
STRIPE_KS = (146, 50, 10)


def stripe(k: int, r: int) -> str:
    return f"gebr synth stripe -k {k} -r {r}"


def offload(k: int, r: int) -> str:
    return f"gebr synth offload -k {k} -r {r}"


def _asked_for(command: str) -> Core | Job:
    return core_of(build_parser().parse_args(command.split()[1:]))


def core_of_command(command: str) -> Core:
    core = _asked_for(command)
    assert isinstance(core, Core)
    return core


@cache
def cores_of(command: str) -> Mapping[str, Core]:
    job = _asked_for(command)
    assert isinstance(job, Job)
    return job.cores
