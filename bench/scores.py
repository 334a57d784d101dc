"""Scores and ratios, from results.json."""

from statistics import median
from typing import Any, NamedTuple

from .candidates import Candidate
from .contests import Contest

Row = dict[str, Any]
# In LUT4s: by silicon, for which the performance page gives the source, and by an ECP5-85F's stock.
BLOCK_RAM_AREA, BLOCK_RAM_SHARE = 100, 400


def area_of(cells: Row, block_ram: int = BLOCK_RAM_AREA) -> int:
    return max(cells["luts"], cells["ffs"]) + block_ram * cells["brams"]


class Entry(NamedTuple):
    """A core's figures. ``gbps`` is with r erasures, and in a stream decoder then with one."""

    candidate: Candidate
    luts: int
    ffs: int
    brams: int
    fmax_mhz: float
    latency: int
    gbps: tuple[float, ...]

    def area(self, block_ram: int = BLOCK_RAM_AREA) -> int:
        return area_of(self._asdict(), block_ram)

    def score(self, has_one_erasure: bool = False, block_ram: int = BLOCK_RAM_AREA) -> float:
        """Gb/s of user data per 1,000 of area."""
        return 1000 * self.gbps[has_one_erasure] / self.area(block_ram)


def pair_score(encoder: Entry, decoder: Entry) -> float:
    """That of two cores which run at the slower one's rate."""
    return 1000 * min(encoder.gbps[0], decoder.gbps[0]) / (encoder.area() + decoder.area())


def find(rows: list[Row], candidate: Candidate) -> Row | None:
    return next((row for row in rows if row["candidate"] == candidate.settings), None)


def _entry(rows: list[Row], candidate: Candidate) -> Entry:
    if not (row := find(rows, candidate)):
        raise LookupError(f"{candidate} is not measured; run make bench-all")
    mhz = median(row["mhz"])
    gbps = tuple(mhz * candidate.user_bits / clocks / 1000 for _, clocks in row["paces"])
    return Entry(candidate, row["luts"], row["ffs"], row["brams"], mhz, row["paces"][0][0], gbps)


class Standings:
    def __init__(self, contest: Contest, rows: list[Row]) -> None:
        self.ours, self.rivals, self.others = (
            [_entry(rows, candidate) for candidate in group]
            for group in (contest.ours, contest.rivals, contest.others)
        )
        self.best, self.rival = (max(group, key=Entry.score) for group in (self.ours, self.rivals))

    @property
    def entries(self) -> list[Entry]:
        return [*self.ours, *self.rivals, *self.others]

    def ratio(self, entry: Entry | None = None, **how: Any) -> float:
        """Its score, or our best, over the best rival's. ``how`` is for :meth:`Entry.score`."""
        ours = max(one.score(**how) for one in ([entry] if entry else self.ours))
        return ours / max(rival.score(**how) for rival in self.rivals)
