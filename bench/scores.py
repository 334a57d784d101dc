"""Scores and ratios, from results.json."""

from math import comb
from typing import Any, NamedTuple

Row = dict[str, Any]
PACKED = "ecp5_packed"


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

    def table(self, kind: str, arch: str) -> list[Row]:
        """By code, with ours first."""
        return sorted(
            self.rows(kind, arch), key=lambda r: (r["k"], r["form"] != "gebr", r["width"])
        )

    def ours(self, kind: str, arch: str, k: int = 10, **wanted: Any) -> Row:
        """With the generator's defaults, at the narrowest width, but for what is ``wanted``."""
        usual = {"form": "gebr", "k": k, "levels": None, "ram_latency": None}
        return min(self.rows(kind, arch, **usual | wanted), key=lambda row: row["width"])

    def rival(self, ours: Row, flow: str = "ecp5", form: str | None = None) -> Row:
        """The pipelined Reed-Solomon core with the best score, for the same k and r."""
        found = [
            row
            for row in self.rows(ours["kind"], ours["arch"], k=ours["k"])
            if row["form"] != "gebr" and row["levels"] != 0 and form in (None, row["form"])
        ]
        return max(found, key=lambda row: score(row[flow]))

    def ratios(self, ours: Row, form: str | None = None) -> list[float]:
        """Our score over the best rival's in the stock flow, and then packed where that was run."""
        same = {name: ours[name] for name in ("form", "k", "p", "width")}
        packed = [row for row in self.rows(ours["kind"], ours["arch"], **same) if row[PACKED]]
        return [
            score(row[flow]) / score(self.rival(row, flow, form)[flow])
            for row, flow in zip([ours, *packed], ("ecp5", PACKED), strict=False)
        ]

    def targets(self) -> list[Target]:
        def at_least(what: str, goal: float, measured: list[float], unit: str = "x") -> Target:
            return Target(what, f">= {goal:g}{unit}", measured, [m >= goal for m in measured], unit)

        def at_most(what: str, goal: float, measured: float, unit: str = "") -> Target:
            return Target(what, f"<= {goal:g}{unit}", [measured], [measured <= goal], unit)

        def scores(name: str, ours: Row, goal: float, best_goal: float) -> list[Target]:
            return [
                at_least(f"{name}: score, against Cauchy", goal, self.ratios(ours, "cauchy")),
                at_least(f"{name}: score, against the best", best_goal, self.ratios(ours)),
            ]

        decoder = self.ours("decoder", "stream")
        rams = decoder["ecp5"]["brams"] / self.rival(decoder)["ecp5"]["brams"]
        long = {p: self.ours("decoder", "stream", 20, p=p) for p in (29, 5)}
        bare = self.ours("encoder", "parallel", levels=0)
        wide = {kind: self.ours(kind, "parallel", width=4) for kind in ("encoder", "decoder")}
        return [
            *scores("stream decoder 10+4", decoder, 1.5, 1.5),
            at_most("stream decoder 10+4: block RAM", 2, rams, "x"),
            *scores("stream decoder 20+4, p=29", long[29], 2, 2),
            *scores("stream decoder 20+4, p=5, tau=5", long[5], 2, 2),
            *scores("stream encoder 10+4", self.ours("encoder", "stream"), 2, 1),
            *scores("parallel decoder 10+4", self.ours("decoder", "parallel"), 1, 1),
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
