"""Scores and ratios, from results.json."""

from dataclasses import asdict
from typing import Any, NamedTuple

from .candidates import Candidate
from .contests import Contest

Row = dict[str, Any]
# In LUT4s. The performance page gives the source of this figure.
BLOCK_RAM_AREA = 100
_ECP5_85F = {"LUT4": ("luts", 83_640), "FF": ("ffs", 83_640), "BRAM": ("brams", 208)}


def area_of(cells: Row) -> int:
    return max(cells["luts"], cells["ffs"]) + BLOCK_RAM_AREA * cells["brams"]


class Entry(NamedTuple):
    """A core's figures in one contest."""

    candidate: Candidate
    luts: int
    ffs: int
    brams: int
    fmax_mhz: float
    latency: int
    gbps: float
    lut6: int | None = None

    @property
    def area(self) -> int:
        return area_of(self._asdict())

    @property
    def score(self) -> float:
        """Gb/s of user data per 1,000 of area."""
        return 1000 * self.gbps / self.area

    @property
    def scarcest(self) -> tuple[str, float]:
        """What would fill the chip first, and the share of it that this core takes."""
        shares = ((name, getattr(self, cell) / total) for name, (cell, total) in _ECP5_85F.items())
        return max(shares, key=lambda item: item[1])


def find(rows: list[Row], candidate: Candidate) -> Row | None:
    return next((row for row in rows if row["candidate"] == asdict(candidate)), None)


class Standings:
    def __init__(self, contest: Contest, rows: list[Row]) -> None:
        def entry(candidate: Candidate) -> Entry:
            if not (row := find(rows, candidate)):
                raise LookupError(f"{candidate} is not measured; run make bench-all")
            latency, clocks = row["paces"][contest.has_one_erasure]
            gbps = row["fmax_mhz"] * candidate.user_bits / clocks / 1000
            cells = (row[name] for name in ("luts", "ffs", "brams", "fmax_mhz"))
            return Entry(candidate, *cells, latency, gbps, row["lut6"])  # type: ignore[call-arg]

        self.ours, self.rivals, self.others = (
            [*map(entry, group)] for group in (contest.ours, contest.rivals, contest.others)
        )
        self.best, self.rival = (max(g, key=lambda e: e.score) for g in (self.ours, self.rivals))

    @property
    def entries(self) -> list[Entry]:
        return [*self.ours, *self.rivals, *self.others]

    def ratio(self, entry: Entry | None = None) -> float:
        """Its score, or our best, over the best rival's."""
        return (entry or self.best).score / self.rival.score
