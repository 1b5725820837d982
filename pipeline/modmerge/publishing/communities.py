"""The tables that describe a partition: `membership`, `communities` and `community_edges`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.clustering.agglomeration import terms_of
from modmerge.clustering.rows import FrozenRows, row_ranges
from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import VERTICES, WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.dendrogram import PROGRESS
from modmerge_kernels.describing.partition import PAIR, TOTALS, add_rows, count_members, number_by_size, score

_MOST_SORTING_BYTES = 1 << 29


class Partition(NamedTuple):
    labels: Array  # by vertex, its community's row in `totals`
    totals: Array
    ids: Array | None = None  # by row, where a community's id is not its row

    def of_rows(self, rows: Array) -> Array:
        return rows if self.ids is None else self.ids.take(rows)

    def of_vertices(self, part: slice) -> Array:
        return self.of_rows(self.labels[part])


def number_communities(labels: Array, scratch: Scratch) -> Partition:
    """Renumber from 0 by falling size, ties by smallest vertex. Of the totals, only the sizes are filled in."""
    parts = [slice(*part) for part in ranges(len(labels))]
    with scratch.another() as passing:
        sizes = passing.array("sizes", np.int32, len(labels))
        for part in parts:
            count_members(labels[part], sizes)
        next_of_size = passing.array("size-ranks", np.int32, int(sizes.max()) + 1)
        for part in parts:
            count_members(sizes[part], next_of_size)
        count = 0
        for first, end in ranges(len(next_of_size) - 1):
            of_size = next_of_size[::-1][first:end]
            passed = count + np.cumsum(of_size)
            of_size[:], count = passed - of_size, int(passed[-1])
        totals = scratch.array("totals", TOTALS, count)
        for part in parts:
            number_by_size(labels[part], sizes, next_of_size, totals)
    return Partition(labels, totals)


def write_partition(
    whole: WholeGraph,
    rows: FrozenRows,
    partition: Partition,
    greedy: Partition | None,
    folder: Path,
    scratch: Scratch,
    *,
    with_vertices: bool,
) -> float:
    """Gives Q. Where no dendrogram writes `vertices`, it is written here, in the one pass over the ids."""
    with TableWriter(folder / "membership.parquet") as out, TableWriter(folder / VERTICES) as vertices:
        for part, names in whole.graph.named_vertices():
            vertex, vertex_id = names.pop("vertex"), np.arange(part.start, part.stop)
            beside = {"greedy_community": greedy.of_vertices(part)} if greedy else {}
            out.write(vertex=vertex, community=partition.of_vertices(part), vertex_id=vertex_id, **beside, **names)
            if with_vertices:
                vertices.write(
                    vertex_id=vertex_id, vertex=vertex, degree=whole.scale.weights(rows.degrees[part]), **names
                )
        _write_community_edges(whole, rows, partition, folder, scratch)
    return _write_communities(whole, partition, folder)


def _write_community_edges(
    whole: WholeGraph, rows: FrozenRows, partition: Partition, folder: Path, scratch: Scratch
) -> None:
    """Also adds up the degrees and the leaving weights in the totals."""
    possible = min(len(partition.totals) ** 2, whole.graph.edges)
    pairs = scratch.array("pairs", PAIR, 1 << min(possible.bit_length(), 20))
    longest = max(int(np.diff(rows.starts[first : end + 1]).max()) for first, end in ranges(rows.vertices))
    full = scratch.array("full", PAIR, 2 * longest + min(whole.graph.edges, BATCH_ROWS))
    with scratch.allowance.buffer(_MOST_SORTING_BYTES) as room:
        sorter = Sorter(scratch, room, summing=True)

        def add(sums: Array) -> None:
            one, other = (
                partition.of_rows(end).astype(np.int64) for end in (sums["pair"] >> 32, sums["pair"] & 0xFFFFFFFF)
            )
            sorter.add(np.minimum(one, other) << 32 | np.maximum(one, other), sums["units"].copy())

        for first, end in row_ranges(rows.starts):
            while first < end:
                first, count = add_rows(
                    rows.in_order, rows.degrees, partition.labels, partition.totals, pairs, full, first, end
                )
                add(full[:count])
                rows.cells.let_go()
        add(pairs[pairs["pair"] != 0])
        with TableWriter(folder / "community_edges.parquet") as out:
            out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
            for pair, units in sorter.ordered():
                assert units is not None
                out.write(source=pair >> 32, target=pair & 0xFFFFFFFF, weight=whole.scale.weights(units))


def _write_communities(whole: WholeGraph, partition: Partition, folder: Path) -> float:
    totals, progress, modularity = partition.totals, np.zeros(1, PROGRESS), 0.0
    with TableWriter(folder / "communities.parquet") as out:
        for first, end in ranges(len(totals)):
            part, shares = totals[first:end], np.zeros(end - first)
            modularity = score(terms_of(whole), part, progress, shares)
            smaller_side = np.minimum(part["degree"], whole.total - part["degree"])
            out.write(
                community=partition.of_rows(np.arange(first, end)),
                size=part["size"],
                internal_weight=whole.scale.weights((part["degree"] - part["leaving"]) // 2),
                degree=whole.scale.weights(part["degree"]),
                modularity=shares,
                conductance=part["leaving"] / np.maximum(smaller_side, 1),
            )
    return modularity
