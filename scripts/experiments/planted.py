"""Accuracy on four planted groups of 32, as more of each vertex's 16 edges leave its group."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, stdev
from tempfile import TemporaryDirectory
from typing import Any

import modmerge
from experiments.drawing import BLUE, GREY, ORANGE, new_figure, save
from experiments.rival import girvan_newman

Z_OUT = (3, 5, 6, 7, 8)


def run(graphs: int, rival_graphs: int, path: Path) -> Iterator[dict[str, Any]]:
    points = []
    for z_out in Z_OUT:
        points.append(_point(z_out, graphs, rival_graphs))
        yield points[-1]
    _draw(points, path)


def _point(z_out: int, graphs: int, rival_graphs: int) -> dict[str, Any]:
    ours, theirs = [], []
    with TemporaryDirectory() as folder:
        for seed in range(1, graphs + 1):
            made = modmerge.generate("planted", Path(folder, f"{seed}.parquet"), z_out=z_out, seed=seed)
            result = modmerge.run(made["output"], refine=False, quiet=True, threads=1)
            ours.append(modmerge.compare(result, made["groups"])["fraction_correct"])
            if seed <= rival_graphs:
                theirs.append(modmerge.compare(girvan_newman(result)[0], made["groups"])["fraction_correct"])
    return {"z_out": z_out, "greedy": _percent(ours), "girvan_newman": _percent(theirs)}


def _percent(shares: list[float]) -> dict[str, float]:
    error = stdev(shares) / len(shares) ** 0.5
    return {"graphs": len(shares), "percent": round(100 * fmean(shares), 2), "error": round(100 * error, 2)}


def _draw(points: list[dict[str, Any]], path: Path) -> None:
    figure = new_figure(6.4, 4)
    axes = figure.subplots()
    for key, name, color, style in (
        ("greedy", "modmerge", BLUE, "o-"),
        ("girvan_newman", "Girvan-Newman", ORANGE, "s--"),
    ):
        means, errors = ([point[key][part] for point in points] for part in ("percent", "error"))
        label = f"{name}, {points[0][key]['graphs']} graphs a point"
        axes.errorbar(Z_OUT, means, errors, fmt=style, color=color, capsize=3, markersize=5, label=label)
    axes.axhline(90, color=GREY, linewidth=0.8, linestyle=":")
    axes.set(xlabel="$z_{out}$: edges that leave a vertex's group, of 16", ylabel="Vertices right (%)", ylim=(0, 103))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left", frameon=False)
    save(figure, path)
