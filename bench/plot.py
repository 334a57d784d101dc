"""Throughput against area."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gebr_hdl.link.parts.words import WORD_BITS

from .scores import Standings, area_of

_PANELS = {
    "stream decoder 10+4": "stream decoder, 10+4",
    "late mask 10+4, one erasure": "late mask, 10+4, one erasure",
    "late mask 50+4": "late mask, 50+4",
    "stream encoder 10+4": "stream encoder, 10+4",
    "parallel decoder 10+4": "parallel decoder, 10+4",
    "parallel encoder 10+4": "parallel encoder, 10+4",
}
_OURS, _RIVAL = "#1565c0", "#d95f02"


def _figure(width: float, height: float) -> Any:
    """One whose SVG is the same on every run."""
    import matplotlib

    matplotlib.rcParams["svg.hashsalt"] = "gebr"
    matplotlib.rcParams["svg.fonttype"] = "none"
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def plot_widths(results: Mapping[str, Any], path: Path) -> None:
    """The area of the link's two cores together, against their rate with 1,500-byte packets."""
    figure = _figure(7, 4.5)
    axes = figure.subplots()
    for mtu, colour in ((1500, _OURS), (9000, _RIVAL)):
        points = {}
        for pair in (pair for pair in results["pairs"] if pair["mtu"] == mtu):
            cores = [c for c in results["cores"] if (c["width"], c["mtu"]) == (pair["width"], mtu)]
            points[pair["width"]] = pair["rates"][0]["sender"], sum(map(area_of, cores))
        axes.plot(*zip(*points.values(), strict=True), "o-", color=colour, label=f"MTU {mtu:,}")
        for width, point in points.items():
            axes.annotate(f"{width} bits", point, xytext=(6, -12), textcoords="offset points")
        if WORD_BITS in points:
            rate, area = points[WORD_BITS]
            label = "in proportion to the 64-bit pair"
            axes.plot(
                (rate, 8 * rate), (area, 8 * area), color="grey", ls="--", lw=0.7, label=label
            )
    axes.set(xscale="log", yscale="log", xlabel="user bits a clock", ylabel="area of both cores")
    axes.grid(alpha=0.3, which="both")
    axes.margins(0.1)
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def plot(contests: Mapping[str, Standings], path: Path) -> None:
    figure = _figure(11, 6.5)
    for axes, (name, title) in zip(figure.subplots(2, 3).flat, _PANELS.items(), strict=True):
        contest = contests[name]
        sides = (("GEBR", _OURS, contest.ours), ("Reed-Solomon", _RIVAL, contest.rivals))
        for label, colour, entries in sides:
            areas, rates = [e.area for e in entries], [e.gbps for e in entries]
            axes.plot(areas, rates, "o", color=colour, label=label)
        # Only the best is named: several builds lie too close together for a label each.
        axes.annotate(
            contest.best.candidate.flags or "default",
            (contest.best.area, contest.best.gbps),
            xytext=(-16, 14) if contest.ratio() > 1 else (44, -34),
            ha="center",
            arrowprops={"arrowstyle": "-", "color": _OURS, "lw": 0.6},
            textcoords="offset points",
            fontsize=8,
            color=_OURS,
        )
        slope = contest.rival.gbps / contest.rival.area
        axes.axline((0, 0), slope=slope, color=_RIVAL, lw=0.7, ls="--", label="RS's best score")
        shown = contest.ours + contest.rivals
        axes.set(title=title, xlabel="area", ylabel="Gb/s")
        axes.set(
            xlim=(0, 1.5 * max(e.area for e in shown)), ylim=(0, 1.2 * max(e.gbps for e in shown))
        )
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
