"""Which cores are measured, and against which."""

from dataclasses import replace
from typing import Any, NamedTuple

from .candidates import Candidate
from .reed_solomon.field import smallest_field_bits

BUS = 128


class Contest(NamedTuple):
    """Cores that do one job, with the same ports. ``others`` are shown, but do not do that job.

    Those that are ``in_readme`` are measured by ``make bench``.
    """

    ours: list[Candidate]
    rivals: list[Candidate]
    others: tuple[Candidate, ...] = ()
    has_one_erasure: bool = False
    in_readme: bool = False

    @property
    def candidates(self) -> list[Candidate]:
        return [*self.ours, *self.rivals, *self.others]


def _builds(base: Candidate, *changes: dict[str, Any]) -> list[Candidate]:
    return [replace(base, **change) for change in changes]


def _rival(ours: Candidate, form: str = "whole") -> Candidate:
    """At 10+4 it is in the smallest field that fits, and elsewhere in GF(2^8)."""
    bits = smallest_field_bits(ours.k + ours.r) if ours.k == 10 else 8
    return replace(ours, form=form, field_bits=bits)


_USUAL: dict[str, Any] = {}
_BR, _COMPACT, _ONE = {"layout": "br"}, {"compact": True}, {"engines": 1}


def _stream_decoders(k: int, r: int, *builds: dict[str, Any]) -> Contest:
    base = Candidate("gebr", "decoder", "stream", k, r, BUS)
    rivals = _builds(_rival(base), _USUAL, _COMPACT)
    others = (_rival(base, "free"),) * (k == 10)
    return Contest(_builds(base, _USUAL, *builds), rivals, others, in_readme=k == 10)


def _late_decoders(k: int, beats: int) -> Contest:
    base = Candidate("gebr", "decoder", "stream", k, 4, BUS, beats=beats, late_mask=True)
    ours = _builds(base, _COMPACT, _COMPACT | _BR)
    return Contest(ours, [_rival(base)], (_rival(base, "in_order"),))


def _stream_encoders(k: int, r: int, *builds: dict[str, Any]) -> Contest:
    base = Candidate("gebr", "encoder", "stream", k, r, BUS)
    return Contest(_builds(base, _USUAL, *builds), [_rival(base)], in_readme=k == 10)


def _parallel(kind: str, k: int, r: int, rival_lanes: int, *builds: dict[str, Any]) -> Contest:
    """The rival has about as many data bits a clock, but at most 16 a column: more is slower."""
    base = Candidate("gebr", kind, "parallel", k, r, 1)
    rival = replace(_rival(base), width=rival_lanes)
    rivals = _builds(rival, {"levels": 3}, {"levels": 4})
    others = (replace(base, correct=True), replace(rival, form="free", levels=4))
    is_headline = k == 10
    shown = others * (is_headline and kind == "decoder")
    return Contest(_builds(base, _USUAL, *builds), rivals, shown, in_readme=is_headline)


def _widest(kind: str, lanes: int) -> Contest:
    base = Candidate("gebr", kind, "parallel", 10, 4, lanes, levels=3, no_backpressure=True)
    return Contest([base], [replace(base, form="whole", width=2 * lanes)])


def _with_ecp5_ram(contest: Contest) -> Contest:
    """Its first build and its first rival, both with --ecp5-ram."""
    ours, rival = (replace(side[0], ecp5_ram=True) for side in (contest.ours, contest.rivals))
    return Contest([ours], [rival], has_one_erasure=ours.late_mask)


CONTESTS = {
    "stream decoder 10+4": _stream_decoders(10, 4, _ONE, _ONE | _BR, _COMPACT, _COMPACT | _BR),
    "stream decoder 20+4": _stream_decoders(20, 4, _COMPACT, _COMPACT | _BR),
    "stream decoder 4+2": _stream_decoders(4, 2, _COMPACT),
    "late mask 10+4": _late_decoders(10, 16),
    "late mask 10+4, one erasure": _late_decoders(10, 16)._replace(
        has_one_erasure=True, in_readme=True
    ),
    "late mask 50+4": _late_decoders(50, 4),
    "stream encoder 10+4": _stream_encoders(10, 4, _BR),
    "stream encoder 20+4": _stream_encoders(20, 4, _BR),
    "ECP5 decoder 10+4, late mask, one erasure": _with_ecp5_ram(_late_decoders(10, 16)),
    "ECP5 encoder 10+4": _with_ecp5_ram(_stream_encoders(10, 4)),
    "parallel decoder 10+4": _parallel("decoder", 10, 4, 4),
    "parallel decoder 20+4": _parallel("decoder", 20, 4, 2),
    "parallel decoder 4+2": _parallel("decoder", 4, 2, 1),
    "parallel encoder 10+4": _parallel("encoder", 10, 4, 4, _BR | {"levels": 3}),
    "parallel encoder 20+4": _parallel("encoder", 20, 4, 2),
    "widest decoder 10+4": _widest("decoder", 7),
    "widest encoder 10+4": _widest("encoder", 6),
}


def candidates(*, readme_only: bool = False) -> list[Candidate]:
    chosen = (c for c in CONTESTS.values() if c.in_readme or not readme_only)
    return list(dict.fromkeys(candidate for c in chosen for candidate in c.candidates))
