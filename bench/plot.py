"""Throughput against area."""

from pathlib import Path
from typing import Any

from .scores import Results, area

_FAMILIES = {
    "gebr": "GEBR",
    "cauchy": "RS Cauchy",
    "lfsr": "RS classical",
    "syndrome": "RS classical",
}
_COLOURS = {"GEBR": "#1565c0", "RS Cauchy": "#d95f02", "RS classical": "#7b3294"}


def plot(results: Results, path: Path) -> None:
    import matplotlib

    matplotlib.rcParams["svg.hashsalt"] = "gebr"
    matplotlib.rcParams["svg.fonttype"] = "none"
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    figure = Figure(figsize=(10, 8), layout="constrained")
    legend: dict[str, Any] = {}
    cores = [(kind, arch) for arch in ("stream", "parallel") for kind in ("encoder", "decoder")]
    for axes, (kind, arch) in zip(figure.subplots(2, 2).flat, cores, strict=True):
        for row in results.rows(kind, arch):
            if row["levels"] == 0 or (row["form"] == "gebr" and row["levels"]):
                continue
            if row["form"] != "gebr" and row is not results.rival(row, form=row["form"]):
                continue
            family = _FAMILIES[row["form"]] + ", --compact" * row["compact"]
            marker = "s" if row["compact"] else "o"
            colour = _COLOURS[_FAMILIES[row["form"]]]
            point = (area(row["ecp5"]), row["ecp5"]["gbps"])
            axes.plot(*point, marker, color=colour, label=family)
            name = f"{row['k']}+{row['r']}" + f" τ={row['tau']}" * (row["tau"] > 1)
            axes.annotate(
                name, point, xytext=(5, -3), textcoords="offset points", fontsize=7, color=colour
            )
        scale = "log" if arch == "parallel" else "linear"
        axes.set(title=f"{arch} {kind}", xlabel="area", ylabel="Gb/s", xscale=scale, yscale=scale)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ScalarFormatter())
            axis.set_minor_formatter(NullFormatter())
        axes.margins(0.12)
        axes.grid(alpha=0.3)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4, fontsize=8)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
