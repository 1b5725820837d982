"""The tables that hold the dendrogram: `merges` and `vertices`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.clustering.rows import FrozenRows
from modmerge.clustering.trees import Climber
from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.arrays import read_only, to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import VERTICES
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing import dendrogram
from modmerge_kernels.describing.dendrogram import PLACE, Tree
from modmerge_kernels.greedy.state import JOIN


class BestCut(NamedTuple):
    steps: int
    best_step: int
    modularity: float
    quality: float


def write_dendrogram(
    whole: WholeGraph, rows: FrozenRows, log: Iterable[Array], groups: Array, folder: Path, scratch: Scratch
) -> BestCut:
    """Also fills `groups` with a name, below the number of vertices, for each vertex's community in the best cut."""
    count, degrees, climber = rows.vertices, rows.degrees, Climber(whole, rows, scratch)
    tree = climber.tree

    with TableWriter(folder / "merges.parquet") as out:
        out.write(**climber.columns(read_only(np.zeros(0, JOIN))))
        for joins in _in_batches(log):
            out.write(**climber.columns(joins))
        places, join_steps = scratch.array("places", PLACE, count), scratch.array("join-steps", np.int32, count)
        _order_leaves(tree, places, join_steps)

    with TableWriter(folder / VERTICES) as out:
        for part, names in whole.graph.named_vertices(with_masses=True):
            groups[part], position = places["group"][part], places["position"][part]
            step = join_steps.take(position)
            out.write(
                vertex_id=np.arange(part.start, part.stop),
                vertex=names.pop("vertex"),
                degree=whole.scale.weights(degrees[part]),
                leaf_position=position,
                join_step=to_column(step, step > 0),
                **names,
            )
    progress = tree.progress[0]
    return BestCut(int(progress["steps"]), int(progress["best_step"]), climber.best_modularity, float(progress["best"]))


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
        places["group"][first:end] = np.arange(first, end)
    for part in downwards:
        dendrogram.mark_roots(tree, places, *part)
    position = 0
    for part in ranges(len(places)):
        position = dendrogram.place_components(tree, places, position, *part)
    for part in downwards:
        dendrogram.descend(tree, places, join_steps, *part)
