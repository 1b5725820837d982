"""The tables that describe a partition: `membership`, `communities` and `community_edges`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.agglomeration import terms_of
from modmerge.batches import ranges, to_arrow, to_numpy
from modmerge.graph import WholeGraph
from modmerge.parquet import TableWriter
from modmerge.scratch import Scratch
from modmerge.sql import append, stream
from modmerge_kernels import partition
from modmerge_kernels.dendrogram import PROGRESS
from modmerge_kernels.machine import Array


class Partition(NamedTuple):
    labels: Array  # by vertex, its community's row in `totals`
    totals: Array

    def of_vertices(self, part: slice) -> Array:
        return self.labels[part]


def number_communities(labels: Array, scratch: Scratch) -> Partition:
    """Renumber from 0 by falling size, ties by smallest vertex. Of the totals, only the sizes are filled in."""
    parts = [slice(*part) for part in ranges(len(labels))]
    sizes = scratch.array("sizes", np.int32, len(labels))
    for part in parts:
        partition.count_members(labels[part], sizes)
    next_of_size = scratch.array("size-ranks", np.int32, int(sizes.max()) + 1)
    for part in parts:
        partition.count_members(sizes[part], next_of_size)
    count = 0
    for first, end in ranges(len(next_of_size) - 1):
        of_size = next_of_size[::-1][first:end]
        passed = count + np.cumsum(of_size)
        of_size[:], count = passed - of_size, int(passed[-1])
    totals = scratch.array("totals", partition.TOTALS, count)
    for part in parts:
        partition.number_by_size(labels[part], sizes, next_of_size, totals)
    return Partition(labels, totals)


def write_membership(whole: WholeGraph, labels: Array, folder: Path) -> None:
    with TableWriter(folder / "membership.parquet") as out:
        for part, names in whole.graph.named_vertices():
            out.write(
                vertex=names.pop("vertex"), community=labels[part], vertex_id=np.arange(part.start, part.stop), **names
            )


def write_community_edges(
    whole: WholeGraph, labels: Array, totals: Array, folder: Path, db: DuckDBPyConnection
) -> None:
    """Also adds up the internal weights and the degrees in `totals`."""
    db.execute("CREATE TABLE crossing (pair BIGINT, units BIGINT)")
    for batch in whole.batches():
        crossing = np.empty((2, len(batch.source)), np.int64)
        count = partition.add_edges(labels, totals, *batch, crossing)
        append(db, "crossing", {"pair": to_arrow(crossing[0, :count]), "units": to_arrow(crossing[1, :count])})
    with TableWriter(folder / "community_edges.parquet") as out:
        out.write(source=np.zeros(0, int), target=np.zeros(0, int), weight=np.zeros(0))
        for rows in stream(db, "SELECT pair, sum(units)::BIGINT FROM crossing GROUP BY pair ORDER BY pair"):
            pair = to_numpy(rows[0])
            out.write(source=pair >> 32, target=pair & 0xFFFFFFFF, weight=whole.scale.weights(to_numpy(rows[1])))


def write_communities(whole: WholeGraph, totals: Array, folder: Path) -> float:
    """Gives Q."""
    progress, modularity = np.zeros(1, PROGRESS), 0.0
    with TableWriter(folder / "communities.parquet") as out:
        for first, end in ranges(len(totals)):
            part, shares = totals[first:end], np.zeros(end - first)
            modularity = partition.score(terms_of(whole), part, progress, shares)
            smaller_side = np.minimum(part["degree"], whole.total - part["degree"])
            out.write(
                community=np.arange(first, end),
                size=part["size"],
                internal_weight=whole.scale.weights(part["internal"]),
                degree=whole.scale.weights(part["degree"]),
                modularity=shares,
                conductance=(part["degree"] - 2 * part["internal"]) / np.maximum(smaller_side, 1),
            )
    return modularity
