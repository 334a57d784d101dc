"""Scores and ratios, from results.json."""

from math import comb
from typing import Any

Row = dict[str, Any]
# In LUT4s. The performance page gives the source of this figure.
BLOCK_RAM_AREA = 100


def area(routed: Row) -> int:
    return max(routed["luts"], routed["ffs"]) + BLOCK_RAM_AREA * routed["brams"]


def score(routed: Row) -> float:
    """Gb/s of user data per 1,000 of area."""
    return 1000 * routed["gbps"] / area(routed)


def rom_bits(k: int, r: int, arch: str) -> int:
    """A dense table of a Reed-Solomon decoder's coefficients, for every erasure pattern."""
    sizes = {m: m * (m if arch == "parallel" else k) for m in range(1, r + 1)}
    return sum(8 * size * comb(k + r, m) for m, size in sizes.items())


class Results:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows

    def rows(self, kind: str, arch: str, **wanted: Any) -> list[Row]:
        wanted |= {"kind": kind, "arch": arch}
        return [row for row in self._rows if wanted.items() <= row.items()]

    def table(self, kind: str, arch: str) -> list[Row]:
        """By code, with ours first."""
        return sorted(
            self.rows(kind, arch), key=lambda r: (r["k"], r["form"] != "gebr", r["width"])
        )

    def ours(self, kind: str, arch: str, k: int = 10, **wanted: Any) -> Row:
        """With the generator's defaults, at the narrowest width, but for what is ``wanted``."""
        usual = {"form": "gebr", "k": k, "levels": None, "compact": False}
        return min(self.rows(kind, arch, **usual | wanted), key=lambda row: row["width"])

    def rival(self, ours: Row, form: str | None = None) -> Row:
        """The pipelined Reed-Solomon core with the best score, for the same k and r."""
        found = [
            row
            for row in self.rows(ours["kind"], ours["arch"], k=ours["k"])
            if row["form"] != "gebr" and row["levels"] != 0 and form in (None, row["form"])
        ]
        return max(found, key=lambda row: score(row["ecp5"]))

    def ratio(self, ours: Row, form: str | None = None) -> float:
        """Our score over the best rival's."""
        return score(ours["ecp5"]) / score(self.rival(ours, form)["ecp5"])
