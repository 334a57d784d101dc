"""Scores and ratios, from results.json."""

from math import comb
from typing import Any, NamedTuple

Row = dict[str, Any]
FLOWS = ("ecp5", "ecp5_packed")


def cells(routed: Row) -> int:
    return max(routed["luts"], routed["ffs"])


def score(routed: Row) -> float:
    """Gb/s of user data per 1,000 cells."""
    return 1000 * routed["gbps"] / cells(routed)


def rom_bits(k: int, r: int, arch: str) -> int:
    """A dense table of a Reed-Solomon decoder's coefficients, for every erasure pattern."""
    sizes = {m: m * (m if arch == "parallel" else k) for m in range(1, r + 1)}
    return sum(8 * size * comb(k + r, m) for m, size in sizes.items())


class Target(NamedTuple):
    """``measured`` has a figure for each flow that was run."""

    what: str
    goal: str
    measured: list[float]
    met: list[bool]
    unit: str = "x"


class Results:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows

    def rows(self, kind: str, arch: str, **wanted: Any) -> list[Row]:
        wanted |= {"kind": kind, "arch": arch}
        return [row for row in self._rows if wanted.items() <= row.items()]

    def ours(self, kind: str, arch: str, k: int = 10, **wanted: Any) -> Row:
        return self.rows(kind, arch, **{"form": "gebr", "k": k, "levels": None} | wanted)[0]

    def rivals(self, ours: Row) -> list[Row]:
        """The pipelined Reed-Solomon cores for the same k and r."""
        found = self.rows(ours["kind"], ours["arch"], k=ours["k"])
        return [row for row in found if row["form"] != "gebr" and row["levels"] != 0]

    def ratios(self, ours: Row, form: str | None = None) -> list[float]:
        """Our score over the best rival's, in each flow."""
        rivals = [row for row in self.rivals(ours) if form in (None, row["form"])]
        return [
            score(ours[flow]) / max(score(row[flow]) for row in rivals)
            for flow in FLOWS
            if all(row[flow] for row in [ours, *rivals])
        ]

    def targets(self) -> list[Target]:
        def at_least(what: str, goal: float, measured: list[float], unit: str = "x") -> Target:
            return Target(what, f">= {goal:g}{unit}", measured, [m >= goal for m in measured], unit)

        def at_most(what: str, goal: float, measured: float, unit: str = "") -> Target:
            return Target(what, f"<= {goal:g}{unit}", [measured], [measured <= goal], unit)

        decoder, encoder = self.ours("decoder", "stream"), self.ours("encoder", "stream")
        wide = {kind: self.ours(kind, "parallel", width=4) for kind in ("encoder", "decoder")}
        rams = decoder["ecp5"]["brams"] / self.rivals(decoder)[0]["ecp5"]["brams"]
        bare = self.ours("encoder", "parallel", levels=0)
        return [
            at_least("stream decoder 10+4: score", 1.5, self.ratios(decoder)),
            at_most("stream decoder 10+4: block RAM", 2, rams, "x"),
            at_least(
                "stream decoder 20+4, p=29: score",
                2,
                self.ratios(self.ours("decoder", "stream", 20, p=29)),
            ),
            at_least(
                "stream encoder 10+4: score, against Cauchy", 2, self.ratios(encoder, "cauchy")
            ),
            at_least(
                "stream encoder 10+4: score, against the LFSR", 1, self.ratios(encoder, "lfsr")
            ),
            at_least(
                "parallel decoder 10+4: score",
                1,
                self.ratios(self.ours("decoder", "parallel")),
            ),
            at_most(
                "parallel encoder 10+4, `--levels 0`: LUT4 per data bit",
                2.6,
                bare["ecp5"]["luts"] / bare["user_bits"],
            ),
            *(
                at_least(
                    f"parallel {kind} 10+4, 640 data bits: throughput",
                    100,
                    [row["ecp5"]["gbps"]],
                    " Gb/s",
                )
                for kind, row in wide.items()
            ),
        ]
