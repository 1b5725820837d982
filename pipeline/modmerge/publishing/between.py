"""The table `community_edges`: the weight between each two communities."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modmerge.clustering.adjacency import Adjacency
from modmerge.clustering.csr import StoredCsr, row_ranges
from modmerge.clustering.partition import Partition
from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import Graph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import PAIR, add_arcs, add_rows

_MOST_SORTING_BYTES = 1 << 29


def write_community_edges(
    graph: Graph, adjacency: Adjacency, partition: Partition, folder: Path, scratch: Scratch
) -> None:
    """Also adds up the degrees and the leaving weights in the totals."""
    csr, weights = adjacency.csr, adjacency.weights
    possible, directed = min(len(partition.totals) ** 2, graph.edges), graph.directed
    pairs = scratch.array("pairs", PAIR, 1 << min(possible.bit_length(), 20))
    longest = max(int(np.diff(csr.starts[first : end + 1]).max()) for first, end in ranges(csr.vertices))
    full = scratch.array("full", PAIR, 2 * longest + min(graph.edges, BATCH_ROWS))
    with scratch.allowance.buffer(_MOST_SORTING_BYTES) as room:
        sorter = Sorter(scratch, room, summing=True)

        def add(sums: Array) -> None:
            one, other = (
                partition.of_rows(end).astype(np.int64) for end in (sums["pair"] >> 32, sums["pair"] & 0xFFFFFFFF)
            )
            pair = one << 32 | other if directed else np.minimum(one, other) << 32 | np.maximum(one, other)
            sorter.add(pair, sums["units"].copy())

        counts = _of_arcs(adjacency, partition, pairs, full) if directed else _of_rows(csr, partition, pairs, full)
        for count in counts:
            add(full[:count])
        add(pairs[pairs["pair"] != 0])
        with TableWriter(folder / "community_edges.parquet") as out:
            out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
            for pair, units in sorter.ordered():
                assert units is not None
                if weights.negative:
                    pair, units = pair.compress(units != 0), units.compress(units != 0)
                out.write(source=pair >> 32, target=pair & 0xFFFFFFFF, weight=weights.scale.weights(units))


def _of_rows(csr: StoredCsr, partition: Partition, pairs: Array, full: Array) -> Iterator[int]:
    """Each number says how many sums `full` now holds."""
    for first, end in row_ranges(csr.starts):
        while first < end:
            first, count = add_rows(
                csr.in_order, csr.degrees, partition.labels, partition.totals, pairs, full, first, end
            )
            yield count
            csr.packed.let_go()


def _of_arcs(adjacency: Adjacency, partition: Partition, pairs: Array, full: Array) -> Iterator[int]:
    """Rows do not keep directions, so the edges are read again."""
    for batch in adjacency.edges():
        for first in range(0, len(batch.source), len(full)):
            source, target, units = (column[first : first + len(full)] for column in batch)
            yield add_arcs(source, target, units, partition.labels, partition.totals, pairs, full)
