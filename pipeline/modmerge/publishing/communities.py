"""The tables that describe a partition: `membership`, `communities` and `community_edges`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.clustering.agglomeration import terms_of
from modmerge.runtime.batches import ranges, to_arrow, to_numpy
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.sql import append, stream
from modmerge.storage.graph import WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.dendrogram import PROGRESS
from modmerge_kernels.describing.partition import TOTALS, add_edges, count_members, number_by_size, score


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
    sizes = scratch.array("sizes", np.int32, len(labels))
    for part in parts:
        count_members(labels[part], sizes)
    next_of_size = scratch.array("size-ranks", np.int32, int(sizes.max()) + 1)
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
    whole: WholeGraph, partition: Partition, greedy: Partition | None, folder: Path, db: DuckDBPyConnection
) -> float:
    """Gives Q."""
    with TableWriter(folder / "membership.parquet") as out:
        for part, names in whole.graph.named_vertices():
            out.write(
                vertex=names.pop("vertex"),
                community=partition.of_vertices(part),
                vertex_id=np.arange(part.start, part.stop),
                **({"greedy_community": greedy.of_vertices(part)} if greedy else {}),
                **names,
            )
        _write_community_edges(whole, partition, folder, db)
    return _write_communities(whole, partition, folder)


def _write_community_edges(whole: WholeGraph, partition: Partition, folder: Path, db: DuckDBPyConnection) -> None:
    """Also adds up the internal weights and the degrees in the totals."""
    db.execute("CREATE TABLE crossing (pair BIGINT, units BIGINT)")
    for batch in whole.batches():
        crossing = np.empty((3, len(batch.source)), np.int64)
        count = add_edges(partition.labels, partition.totals, *batch, crossing)
        one, other = (partition.of_rows(rows).astype(np.int64, copy=False) for rows in crossing[:2, :count])
        pair = np.minimum(one, other) << 32 | np.maximum(one, other)
        append(db, "crossing", {"pair": to_arrow(pair), "units": to_arrow(crossing[2, :count])})
    with TableWriter(folder / "community_edges.parquet") as out:
        out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
        for rows in stream(db, "SELECT pair, sum(units)::BIGINT FROM crossing GROUP BY pair ORDER BY pair"):
            pair = to_numpy(rows[0])
            out.write(source=pair >> 32, target=pair & 0xFFFFFFFF, weight=whole.scale.weights(to_numpy(rows[1])))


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
                internal_weight=whole.scale.weights(part["internal"]),
                degree=whole.scale.weights(part["degree"]),
                modularity=shares,
                conductance=(part["degree"] - 2 * part["internal"]) / np.maximum(smaller_side, 1),
            )
    return modularity
