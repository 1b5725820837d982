"""A small graph whose groups are known: its scores, and its dendrogram with the leaves marked by group."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from scipy.cluster.hierarchy import dendrogram

import modmerge
from experiments.drawing import GREY, new_figure, save
from experiments.rival import girvan_newman


def run(edges: Path, groups: Path, path: Path) -> Iterator[dict[str, Any]]:
    result = modmerge.run(edges, refine=False, quiet=True)
    known = dict(np.loadtxt(groups, dtype=int).tolist())
    yield _scores("peak", result.membership, result.modularity, known)
    if len(set(known.values())) == 2:
        modularity = result.sql("SELECT modularity FROM merges WHERE communities = 2")[0][0].as_py()
        yield _scores("two groups", result.cut(2), modularity, known)
    rival, modularity = girvan_newman(result)
    yield {"cut": "Girvan-Newman", "modularity": round(modularity, 6), "communities": len(set(rival.values()))}
    _draw(result, known, edges.stem.capitalize(), path)


def _scores(cut: str, membership: Any, modularity: float, known: dict[int, int]) -> dict[str, Any]:
    sizes = sorted(Counter(membership["community"].to_pylist()).values(), reverse=True)
    found = modmerge.compare(membership, known)
    scores = {key: round(found[key], 4) for key in ("nmi", "ari", "fraction_correct", "moved")}
    examples = [moved["vertex"] for moved in found["examples"]]
    return {"cut": cut, "modularity": round(modularity, 6), "sizes": sizes, **scores, "examples": examples}


def _draw(result: modmerge.Result, known: dict[int, int], name: str, path: Path) -> None:
    vertices = result.vertices.sort_by("vertex_id")["vertex"].to_pylist()
    linkage = result.linkage()
    linkage[:, 2] = np.arange(1, len(linkage) + 1)  # only the order of the joins is drawn
    tree = dendrogram(linkage, no_plot=True)
    figure = new_figure(min(11, 3 + len(vertices) / 9), 3.8)
    axes = figure.subplots()
    for across, up in zip(tree["icoord"], tree["dcoord"], strict=True):
        axes.plot(across, up, color="#333333", linewidth=0.8)
    leaves = [vertices[leaf] for leaf in tree["leaves"]]
    places = 5 + 10 * np.arange(len(leaves))  # where SciPy puts them
    for number, group in enumerate(sorted(set(known.values()))):
        chosen = places[[known[leaf] == group for leaf in leaves]]
        style = {"color": colormaps["tab10"](number % 10), "marker": "os^D"[number % 4], "s": 26}
        axes.scatter(chosen, np.zeros(len(chosen)), **style, zorder=3, label=str(group))
    axes.axhline(result.manifest["best_step"] + 0.5, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_xticks(places, map(str, leaves), fontsize=6 if len(leaves) > 100 else 7, rotation=90)
    axes.tick_params(axis="x", length=0)
    axes.margins(x=0.01, y=0.04)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    peak = f"peak Q {result.modularity:.4f} with {len(result.communities)} communities (dashed)"
    axes.set(title=f"{name}: {peak}", ylabel="Join")
    figure.legend(loc="outside right center", title="Known\ngroup", frameon=False, fontsize=8)
    save(figure, path)
