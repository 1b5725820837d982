"""The tables that hold the dendrogram: `merges` and `vertices`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.greedy.trees import TreeBuilder
from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.arrays import read_only, to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing import dendrogram
from modmerge_kernels.describing.dendrogram import PLACE, Tree
from modmerge_kernels.greedy.state import JOIN


class Dendrogram(NamedTuple):
    joins: int
    best_step: int
    # Of the best cut.
    modularity: float
    quality: float


def write_dendrogram(
    graph: Graph, adjacency: Adjacency, log: Iterable[Array], folder: Path, scratch: Scratch
) -> Dendrogram:
    csr, weights = adjacency.csr, adjacency.weights
    with scratch.another() as own:
        builder = TreeBuilder(weights, adjacency.masses, csr.degrees, csr.loops, own)
        with TableWriter(folder / "merges.parquet") as out:
            out.write(**builder.add(read_only(np.zeros(0, JOIN))))
            for joins in _in_batches(log):
                out.write(**builder.add(joins))
            places = own.array("places", PLACE, csr.vertices)
            join_steps = own.array("join-steps", np.int32, csr.vertices)
            _order_leaves(builder.tree, places, join_steps)

        with TableWriter(folder / VERTICES) as out:
            for part, names in graph.named_vertices(with_masses=True):
                position = places["position"][part]
                step = join_steps.take(position)
                out.write(
                    vertex_id=np.arange(part.start, part.stop),
                    vertex=names.pop("vertex"),
                    degree=weights.scale.weights(csr.degrees[part]),
                    leaf_position=position,
                    join_step=to_column(step, step > 0),
                    **names,
                )
    progress = builder.tree.progress[0]
    return Dendrogram(
        int(progress["steps"]), int(progress["best_step"]), builder.best_modularity, float(progress["best"])
    )


def _in_batches(log: Iterable[Array]) -> Iterator[Array]:
    """A slice may make few joins, and each batch is a row group."""
    waiting: list[Array] = []
    for joins in log:
        waiting.append(joins)
        if sum(map(len, waiting)) >= BATCH_ROWS // 4:
            yield read_only(np.concatenate(waiting))
            waiting.clear()
    if waiting:
        yield read_only(np.concatenate(waiting))


def _order_leaves(tree: Tree, places: Array, join_steps: Array) -> None:
    downwards = list(ranges(int(tree.progress[0]["steps"])))[::-1]
    for first, end in ranges(len(places)):
        places["component"][first:end] = np.arange(first, end)
    for part in downwards:
        dendrogram.mark_roots(tree, places, *part)
    position = 0
    for part in ranges(len(places)):
        position = dendrogram.place_components(tree, places, position, *part)
    for part in downwards:
        dendrogram.descend(tree, places, join_steps, *part)
