"""In one warm process: small graphs beside ten rounds of igraph's Leiden, and ramps of weights as they grow.

igraph is handed its graph ready made. We read an Arrow table, and write all the tables.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa

import modmerge
from bench import tables
from bench.workbench import FEWEST_VERTICES, Workbench

# Whether each has the dendrogram, and whether it refines.
METHODS = {"--refine": (True, True), "--no-dendrogram": (False, True), "--no-refine": (True, False)}


def run(bench: Workbench) -> list[str]:
    paths = [bench.generated("random", 10_000, 4).path, *bench.quality_files]
    header = ["Graph", "Edges", "igraph, s", "Ours, s", "Ratio", "igraph's Q", "Ours", "Ours with seed 1"]
    sizes = [max(FEWEST_VERTICES, round(size * bench.scale)) for size in (2000, 20_000, 200_000)]
    ramps = [_ramp(name, options, sizes, bench.repeats) for name, options in METHODS.items()]
    return [
        tables.table(header, [_beside_igraph(path, 3 * bench.repeats) for path in paths]),
        tables.table(["A rising path, s", *(f"{size:,}" for size in sizes), "Second / first", "Third / second"], ramps),
    ]


def _timed(work: Callable[[], float]) -> tuple[float, float]:
    started = time.perf_counter()
    quality = work()
    return time.perf_counter() - started, quality


def _ours(table: pa.Table, seed: int = 1, dendrogram: bool = False, refine: bool = True) -> float:
    return modmerge.run(table, dendrogram=dendrogram, refine=refine, seed=seed, quiet=True).quality


def _beside_igraph(path: Path, seeds: int) -> list[str]:
    import igraph

    edges = modmerge.run(path, unweighted=True, dendrogram=False, quiet=True).edges
    table = edges.select([0, 1]).rename_columns(["source", "target"])
    graph, peer, ours = igraph.Graph(list(zip(*table.to_pydict().values(), strict=True))), [], []
    _ours(table)
    for seed in range(1, seeds + 1):
        random.seed(seed)
        peer.append(_timed(lambda: graph.community_leiden("modularity", n_iterations=10).modularity))
        ours.append(_timed(partial(_ours, table, seed)))
    (peer_seconds, peer_q), (seconds, quality) = (map(median, zip(*runs, strict=True)) for runs in (peer, ours))
    times = f"{peer_seconds:.3f}", f"{seconds:.3f}", f"{peer_seconds / seconds:.2f}"
    return [path.name, f"{len(table):,}", *times, *(f"{q:.4f}" for q in (peer_q, quality, ours[0][1]))]


def _ramp(name: str, method: tuple[bool, bool], sizes: list[int], repeats: int) -> list[str]:
    def seconds(size: int) -> float:
        at = np.arange(1, size)
        table = pa.table({"source": at - 1, "target": at, "weight": at})
        return median(_timed(partial(_ours, table, 1, *method))[0] for _ in range(repeats))

    seconds(sizes[0])
    small, middle, large = map(seconds, sizes)
    return [name, *(f"{own:.2f}" for own in (small, middle, large)), f"{middle / small:.1f}", f"{large / middle:.1f}"]
