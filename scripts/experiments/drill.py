"""Three levels of a co-authorship graph: each is the largest community of the one before, run again."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import modmerge
from experiments.drawing import BLUE, GREY, ORANGE, new_figure, save

DRAWN = 20
# Smaller communities are left out of the fit, as the low end of a power law is rarely straight.
FIT_FROM = 10


def run(edges: Path, path: Path) -> Iterator[dict[str, Any]]:
    results = [modmerge.run(edges, refine=False, largest_component=True, quiet=True)]
    for _ in range(2):
        results.append(results[-1].drill(0, quiet=True))
    figure = new_figure(11, 6.6)
    panels = figure.subplots(2, 3, height_ratios=[3, 2])
    for level, (result, above, below) in enumerate(zip(results, *panels, strict=True), 1):
        sizes = np.array(result.communities["size"].to_pylist())
        tail = sizes[sizes >= FIT_FROM]
        # Maximum likelihood for a continuous power law; the half allows for sizes being whole.
        exponent = 1 + len(tail) / np.log(tail / (FIT_FROM - 0.5)).sum()
        yield {
            "level": level,
            **{key: result.manifest[key] for key in ("vertices", "edges", "communities")},
            "weighted": result.manifest["graph"]["weighted"],
            "modularity": round(result.modularity, 6),
            "largest": sizes[:4].tolist(),
            "share_of_four": round(sizes[:4].sum() / sizes.sum(), 4),
            "exponent": round(-exponent, 2),
        }
        _draw_communities(above, result, sizes, opened=level < len(results))
        above.set_title(f"Level {level}: {sizes.sum():,} authors\n{len(sizes)} communities, Q {result.modularity:.3f}")
        _draw_sizes(below, sizes)
    save(figure, path)


def _draw_communities(axes: Any, result: modmerge.Result, sizes: Any, opened: bool) -> None:
    """The largest, on a ring and by area. The one that the next level opens is orange."""
    graph = nx.empty_graph(min(DRAWN, len(sizes)))
    links = result.sql(f"SELECT source, target, weight FROM community_edges WHERE target < {DRAWN}").to_pylist()
    graph.add_weighted_edges_from(tuple(link.values()) for link in links)
    weights = np.array([weight for _, _, weight in graph.edges.data("weight")])
    radii = np.sqrt(sizes[: len(graph)] / sizes[: len(graph)].sum())
    arcs = radii + 0.06
    angles = 2 * np.pi * (arcs.cumsum() - arcs / 2) / arcs.sum()
    places = dict(enumerate(np.column_stack([np.sin(angles), np.cos(angles)])))
    colors = [ORANGE if opened and community == 0 else BLUE for community in graph]
    nx.draw_networkx_edges(graph, places, ax=axes, width=0.1 + 5 * weights / weights.max(), edge_color=GREY, alpha=0.6)
    nx.draw_networkx_nodes(graph, places, ax=axes, node_size=7000 * radii**2, node_color=colors, edgecolors="white")
    axes.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_axis_off()


def _draw_sizes(axes: Any, sizes: Any) -> None:
    axes.loglog(sizes, np.arange(1, len(sizes) + 1), ".", color=BLUE)
    # Counting the communities of a size or more turns an exponent of -2 into a slope of -1.
    start = (sizes >= FIT_FROM).sum()
    axes.loglog([FIT_FROM, FIT_FROM * start], [start, 1], "--", color=GREY, linewidth=0.8, label="exponent -2")
    axes.set(xlabel="Size", ylabel="Communities this size or more")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
