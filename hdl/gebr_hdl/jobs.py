"""From settings to a job's two cores, and from those to their Verilog."""

from collections.abc import Mapping
from dataclasses import dataclass

from gebr_ref import ParameterError
from gebr_ref.advice import with_tried_advice

from .component import Timing
from .core import Core, core_from_settings, core_without_advice
from .design import Design, generate
from .export.names import check_name
from .job import Job, JobKind
from .kind import Settings
from .kinds import JOBS

DEFAULT_NAME = "gebr"


@dataclass(frozen=True)
class Pair:
    """A job's generated cores, by role. Each one's name is the pair's and its role."""

    job: Job
    name: str
    designs: Mapping[str, Design]

    @property
    def stem(self) -> str:
        """The name of the files that the two share."""
        return f"{self.name}_{self.job.kind.name}"

    @property
    def command(self) -> str:
        return " ".join(["gebr", "generate", *self.job.arguments(), "--name", self.name, "-o", "."])

    @property
    def timings(self) -> dict[str, Timing]:
        return {role: design.timing for role, design in self.designs.items()}


def _cores(job: JobKind, settings: Settings) -> dict[str, Core]:
    """Each end gets its own settings, and any that neither takes, which it then refuses."""
    known = {option.name for option in job.all_options}
    cores = {}
    for role, kind in job.ends.items():
        others = known - {option.name for option in kind.all_options}
        own = {n: value for n, value in settings.items() if n not in others and value is not None}
        cores[role] = core_without_advice(own | {"core": kind.name, "arch": kind.arch})
    return cores


def job_without_advice(settings: Settings) -> Job:
    kind = JOBS[settings["core"]]
    given = {name: value for name, value in settings.items() if name != "core"}
    first, second = kind.ends.values()
    if given.pop("arch", first.arch) != first.arch:
        raise ParameterError(
            f"the cores of {kind.name} have --arch {first.arch}; for any other, generate the "
            f"{first.name} and the {second.name} one by one"
        )
    refusals = []
    for chosen in kind.choices(given):
        try:
            return Job(kind, given, _cores(kind, {**chosen, **given}))
        except ParameterError as error:
            refusals.append(error)
    raise refusals[-1]


def core_or_job(settings: Settings) -> Core | Job:
    """From the flat settings of a command line or a configuration file."""
    is_job = settings.get("core") in JOBS
    return (
        with_tried_advice(job_without_advice, settings) if is_job else core_from_settings(settings)
    )


def named_cores(wanted: Core | Job, name: str) -> dict[str, Core]:
    if isinstance(wanted, Core):
        return {name: wanted}
    return {f"{name}_{role}": core for role, core in wanted.cores.items()}


def generated(wanted: Core | Job, name: str | None) -> Design | Pair:
    if isinstance(wanted, Core):
        return generate(wanted, name)
    name = DEFAULT_NAME if name is None else name
    check_name(name)
    designs = [generate(core, full) for full, core in named_cores(wanted, name).items()]
    return Pair(wanted, name, dict(zip(wanted.cores, designs, strict=True)))


def designs_in(made: Design | Pair) -> list[Design]:
    return [made] if isinstance(made, Design) else list(made.designs.values())
