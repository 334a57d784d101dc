"""The command lines beside the README's figures. The benchmark takes its cores from them."""

from collections.abc import Mapping
from functools import cache

from gebr_cli.dispatch import build_parser
from gebr_cli.parsing import core_of
from gebr_hdl import Core
from gebr_hdl.job import Job

LINK = "gebr synth link -k 10 -r 4"
MEMORY = "gebr synth memory --bus-bits 72"
STRIPE_KS = (146, 50, 10)


def stripe(k: int, r: int) -> str:
    return f"gebr synth stripe -k {k} -r {r}"


@cache
def cores_of(command: str) -> Mapping[str, Core]:
    job = core_of(build_parser().parse_args(command.split()[1:]))
    assert isinstance(job, Job)
    return job.cores
