"""The performance page's plots."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gebr_hdl.link.parts.words import WORD_BITS

from .scores import BLOCK_RAM_SHARE, Standings, area_of

_DATA_COLUMNS = (10, 20, 50, 146)
_OURS, _RIVAL = "#1565c0", "#d95f02"


def new_figure(width: float, height: float) -> Any:
    """One whose SVG is the same on every run."""
    import matplotlib

    matplotlib.rcParams["svg.hashsalt"] = "gebr"
    matplotlib.rcParams["svg.fonttype"] = "none"
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Any, path: Path) -> None:
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def plot_widths(results: Mapping[str, Any], path: Path) -> None:
    """The area of the link's two cores together, against their rate with 1,500-byte packets."""
    figure = new_figure(7, 4.5)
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
    save(figure, path)


def plot(contests: Mapping[str, Standings], path: Path) -> None:
    """Our best stream decoder's score over the best rival's, against k."""
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    decoders = {k: contests[f"stream decoder {k}+4"] for k in _DATA_COLUMNS}
    lines: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
        ("one erasure", _OURS, "--", {"has_one_erasure": True}),
        ("four erasures", _OURS, "-", {}),
        ("four, with a block RAM as 400 LUTs", "grey", "-", {"block_ram": BLOCK_RAM_SHARE}),
    )
    for label, colour, style, how in lines:
        ratios = [contest.ratio(**how) for contest in decoders.values()]
        axes.plot(list(decoders), ratios, marker="o", ls=style, color=colour, label=label)
    axes.axhline(1, color=_RIVAL, lw=1, label="Reed-Solomon")
    axes.set(xscale="log", ylabel="throughput per area, to Reed-Solomon's")
    axes.set(xlabel="k, and the rival's field", ylim=(0, None))
    fields = (1 << contest.rival.candidate.field_bits for contest in decoders.values())
    axes.set_xticks(
        _DATA_COLUMNS, [f"{k}\nGF({size})" for k, size in zip(decoders, fields, strict=True)]
    )
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    save(figure, path)
