"""A job: a pair of cores that work together, with the best options for their purpose."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .component import Timing
from .kind import Kind, Settings
from .options import Option

if TYPE_CHECKING:
    from .core import Core


@dataclass(frozen=True, kw_only=True)
class JobKind:
    """``ends`` has the two cores by their roles. The first feeds the second, across the ``path``.

    ``options`` are those whose default is the job's own, and ``unused`` those that mean nothing in
    it. ``home`` is the package whose folder `templates` has its job.md.j2 and job_tb.v.j2.
    """

    name: str
    summary: str
    example: str
    ends: Mapping[str, Kind]
    path: str
    options: tuple[Option, ...]
    unused: tuple[Option, ...] = ()
    home: str

    @property
    def all_options(self) -> tuple[Option, ...]:
        declared = (one for kind in self.ends.values() for one in kind.all_options)
        by_name = {one.name: one for one in (*declared, *self.options) if one not in self.unused}
        return tuple(by_name.values())

    def choices(self, given: Settings) -> Iterator[Settings]:
        """Settings that fill in what was not given, best first. The first that works is taken."""
        yield {option.name: option.default for option in self.options}

    def prices(self, job: "Job", timings: Mapping[str, Timing]) -> list[str]:
        """What its choices cost the user, each with the option that avoids it."""
        return []

    def facts(self, job: "Job", timings: Mapping[str, Timing]) -> dict[str, Any]:
        """What its datasheet and its testbench need to know besides the cores."""
        return {}


@dataclass(frozen=True)
class Job:
    """``given`` has what the user asked for, and ``cores`` what follows from it, by role."""

    kind: JobKind
    given: Settings
    cores: Mapping[str, "Core"]

    def arguments(self) -> list[str]:
        """The command-line words that describe it."""
        given = (one for one in self.kind.all_options if one.name in self.given)
        return [self.kind.name, *(w for one in given for w in one.words(self.given[one.name]))]
