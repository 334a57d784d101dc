"""Which cores are measured, and against which."""

from dataclasses import replace
from typing import Any, NamedTuple

from .candidates import Candidate
from .headlines import cores_of, stripe
from .reed_solomon.field import smallest_field_bits

BUS = 128


class Contest(NamedTuple):
    """Cores that do one job, with the same ports. ``others`` are shown, but do not do that job.

    The best of each side is measured by ``make bench``, if the contest is ``in_readme``. It comes
    first in its list.
    """

    ours: list[Candidate]
    rivals: list[Candidate]
    others: tuple[Candidate, ...] = ()
    in_readme: bool = False

    @property
    def candidates(self) -> list[Candidate]:
        return [*self.ours, *self.rivals, *self.others]


def _builds(base: Candidate, *changes: dict[str, Any]) -> list[Candidate]:
    return [replace(base, **change) for change in changes]


def _rival(ours: Candidate, form: str = "whole") -> Candidate:
    return replace(ours, form=form, field_bits=smallest_field_bits(ours.k + ours.r))


_USUAL: dict[str, Any] = {}
_BR, _COMPACT = {"layout": "br"}, {"compact": True}


def _stream(kind: str, k: int, r: int, **options: Any) -> Candidate:
    """With the code and the bus of the job `stripe`, but none of its other choices."""
    core = cores_of(stripe(k, r))[kind]
    beats = core.code.symbol_bits // core.data_width
    return Candidate(
        "gebr", kind, "stream", k, r, core.data_width, core.code.p, beats=beats, **options
    )


def _of_job(base: Candidate) -> dict[str, Any]:
    """The job's other choices."""
    core = cores_of(stripe(base.k, base.r))[base.kind]
    return {"layout": str(core.code.layout), "compact": core.compact}


def _stream_decoders(k: int, r: int, *builds: dict[str, Any], in_readme: bool = False) -> Contest:
    """A rival that never pauses has twice the RAM, and falls further behind as k grows."""
    base = _stream("decoder", k, r)
    rivals = _builds(_rival(base), _COMPACT, *[_USUAL] * (k == 10))
    return Contest(_builds(base, _of_job(base), *builds), rivals, in_readme=in_readme)


def _late_decoders(k: int) -> Contest:
    base = _stream("decoder", k, 4, late_mask=True)
    in_order = _rival(base, "in_order")
    return Contest(_builds(base, _of_job(base)), [_rival(base)], (in_order,))


def _stream_encoders(k: int, *builds: dict[str, Any]) -> Contest:
    base = _stream("encoder", k, 4)
    paired = (_rival(base, "paired"),) * (k == 10)
    # Where the smallest field forces a narrower bus, GF(2^8) may do better.
    rivals = [_rival(base), *[replace(base, form="whole")] * (_rival(base).bus_bits != BUS)]
    return Contest(_builds(base, _of_job(base), *builds), rivals, paired, in_readme=k == 50)


def _parallel(kind: str, *builds: dict[str, Any]) -> Contest:
    """At 10+4. With four lanes, the rival has as many data bits a clock."""
    base = Candidate("gebr", kind, "parallel", 10, 4, 1)
    rival = replace(_rival(base), width=4, levels=3)
    other = replace(base, correct=True) if kind == "decoder" else replace(rival, form="paired")
    rivals = _builds(rival, _USUAL, {"levels": 4})
    return Contest(_builds(base, *builds), rivals, (other,))


CONTESTS = {
    "stream decoder 10+4": _stream_decoders(10, 4, _COMPACT, _USUAL, in_readme=True),
    "stream decoder 20+4": _stream_decoders(20, 4, _USUAL),
    "stream decoder 50+4": _stream_decoders(50, 4, _USUAL, in_readme=True),
    "stream decoder 146+4": _stream_decoders(146, 4, _USUAL, in_readme=True),
    "stream decoder 50+8": _stream_decoders(50, 8),
    "late mask 10+4": _late_decoders(10),
    "late mask 50+4": _late_decoders(50),
    "stream encoder 10+4": _stream_encoders(10, _USUAL),
    "stream encoder 50+4": _stream_encoders(50),
    "parallel decoder 10+4": _parallel("decoder", _USUAL),
    "parallel encoder 10+4": _parallel("encoder", _BR | {"levels": 3}, _USUAL),
}


def candidates(*, readme_only: bool = False) -> list[Candidate]:
    if readme_only:
        return [s[0] for c in CONTESTS.values() if c.in_readme for s in (c.ours, c.rivals)]
    return [candidate for contest in CONTESTS.values() for candidate in contest.candidates]
