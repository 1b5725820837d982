"""The table `community_edges`: the weight between each two communities."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modmerge.clustering.rows import FrozenRows, row_ranges
from modmerge.publishing.partition import Partition
from modmerge.runtime.batches import BATCH_ROWS, ranges
from modmerge.runtime.batches.sorting import Sorter
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.partition import PAIR, add_arcs, add_rows

_MOST_SORTING_BYTES = 1 << 29


def write_community_edges(
    whole: WholeGraph, rows: FrozenRows, partition: Partition, folder: Path, scratch: Scratch
) -> None:
    """Also adds up the degrees and the leaving weights in the totals."""
    possible, directed = min(len(partition.totals) ** 2, whole.graph.edges), whole.graph.directed
    pairs = scratch.array("pairs", PAIR, 1 << min(possible.bit_length(), 20))
    longest = max(int(np.diff(rows.starts[first : end + 1]).max()) for first, end in ranges(rows.vertices))
    full = scratch.array("full", PAIR, 2 * longest + min(whole.graph.edges, BATCH_ROWS))
    with scratch.allowance.buffer(_MOST_SORTING_BYTES) as room:
        sorter = Sorter(scratch, room, summing=True)

        def add(sums: Array) -> None:
            one, other = (
                partition.of_rows(end).astype(np.int64) for end in (sums["pair"] >> 32, sums["pair"] & 0xFFFFFFFF)
            )
            pair = one << 32 | other if directed else np.minimum(one, other) << 32 | np.maximum(one, other)
            sorter.add(pair, sums["units"].copy())

        for count in _of_arcs(whole, partition, pairs, full) if directed else _of_rows(rows, partition, pairs, full):
            add(full[:count])
        add(pairs[pairs["pair"] != 0])
        with TableWriter(folder / "community_edges.parquet") as out:
            out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
            for pair, units in sorter.ordered():
                assert units is not None
                if whole.negative:
                    pair, units = pair.compress(units != 0), units.compress(units != 0)
                out.write(source=pair >> 32, target=pair & 0xFFFFFFFF, weight=whole.scale.weights(units))


def _of_rows(rows: FrozenRows, partition: Partition, pairs: Array, full: Array) -> Iterator[int]:
    """Each number says how many sums `full` now holds."""
    for first, end in row_ranges(rows.starts):
        while first < end:
            first, count = add_rows(
                rows.in_order, rows.degrees, partition.labels, partition.totals, pairs, full, first, end
            )
            yield count
            rows.cells.let_go()


def _of_arcs(whole: WholeGraph, partition: Partition, pairs: Array, full: Array) -> Iterator[int]:
    """Rows do not keep directions, so the edges are read again."""
    for batch in whole.batches():
        for first in range(0, len(batch.source), len(full)):
            source, target, units = (column[first : first + len(full)] for column in batch)
            yield add_arcs(source, target, units, partition.labels, partition.totals, pairs, full)
