"""The dendrogram above a result's communities: the exact greedy on the graph of them.

It is made from two small tables, so a result that was stored without it gets the same one on demand. The greedy takes
one mass a vertex, so under an objective with two it goes by plain modularity.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from modmerge.clustering.csr import build_csr
from modmerge.clustering.greedy.agglomeration import Agglomeration
from modmerge.clustering.greedy.trees import TreeBuilder
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.batches.arrays import from_column, read_only
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.parquet import TableWriter, read_batches
from modmerge_kernels.common.adjacency import MOST_CELLS
from modmerge_kernels.common.machine import Array
from modmerge_kernels.greedy.state import JOIN

_MOST_SORTING_BYTES = 1 << 27


def write_community_merges(
    weights: IntegerWeights, folder: Path, path: Path, scratch: Scratch, *, first_node: int, quality: float
) -> int:
    """Leaves are the ids of the communities in the folder, and the nodes above them take the ids from `first_node` on.

    Gives the number of trees, which is that of the graph's components, since each community is connected.
    """
    listed = folder / "communities.parquet"
    ids = np.sort(np.concatenate([from_column(batch[0]) for batch in read_batches(listed, ["community"])]))

    def places(column: Array) -> Array:
        found = ids.searchsorted(column).clip(max=len(ids) - 1)
        if (ids[found] != column).any():
            raise InputError(f"{folder} is damaged: community_edges names an unknown community; make it again")
        return read_only(found)

    def stored(table: Path, *columns: str) -> Iterator[EdgeArrays]:
        for batch in read_batches(table, list(set(columns))):
            source, target, weight = (from_column(batch[name]) for name in columns)
            units = weights.scale.units(weight[weight > 0])
            yield EdgeArrays(places(source[weight > 0]), places(target[weight > 0]), read_only(units))

    def edges() -> Iterator[EdgeArrays]:
        yield from stored(listed, "community", "community", "internal_weight")
        between = stored(folder / "community_edges.parquet", "source", "target", "weight")
        yield from _undirected(between, scratch) if weights.objective.directed else between

    csr = build_csr(len(ids), edges, MOST_CELLS, scratch)
    own, masses = replace(weights if weights.density else weights.plain, total=int(csr.degrees.sum())), csr.degrees
    if weights.density:
        masses = scratch.array("masses", np.int64, len(ids))
        for batch in read_batches(listed, ["community", "mass"]):
            masses[places(from_column(batch[0]))] = weights.density.scale.units(from_column(batch[1]))
        masses = read_only(masses)
    builder = TreeBuilder(own, masses, csr.degrees, csr.loops, scratch)
    for batch in read_batches(listed, ["community", "size"]):
        builder.tree.clusters["size"][places(from_column(batch[0]))] = from_column(batch[1])
    # By density, the tree knows nothing of what is expected within its leaves.
    within = float(builder.tree.progress[0]["best"]) - quality

    def named(nodes: Array) -> Array:
        return np.where(nodes < len(ids), ids.take(nodes, mode="clip"), nodes - len(ids) + first_node)

    with TableWriter(path) as out:
        for joins in chain([np.zeros(0, JOIN)], Agglomeration(csr, masses, own.terms, scratch).slices()):
            columns = builder.add(read_only(joins[:]))
            if weights.density:
                columns["quality"] = columns["quality"] - within
            for name in ("left_id", "right_id", "merged_id"):
                columns[name] = named(columns[name])
            out.write(**columns)
    return len(ids) - int(builder.tree.progress[0]["steps"])


def _undirected(arcs: Iterable[EdgeArrays], scratch: Scratch) -> Iterator[EdgeArrays]:
    with scratch.allowance.buffer(_MOST_SORTING_BYTES) as room:
        sorter = Sorter(scratch, room, summing=True)
        for source, target, units in arcs:
            sorter.add(np.minimum(source, target) << 32 | np.maximum(source, target), units)
        for pair, sums in sorter.ordered():
            assert sums is not None
            yield EdgeArrays(read_only(pair >> 32), read_only(pair & 0xFFFFFFFF), read_only(sums.copy()))
