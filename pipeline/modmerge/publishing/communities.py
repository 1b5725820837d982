"""The tables `membership` and `communities`."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modmerge.clustering.adjacency import Masses
from modmerge.clustering.partition import Partition
from modmerge.clustering.trust.stability import Stability
from modmerge.publishing.leaders import Leaders
from modmerge.publishing.pins import Labelled
from modmerge.publishing.quality import Qualities, degree_columns
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import MODULARITY, Objective
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.dendrogram import PROGRESS
from modmerge_kernels.describing.partition import count_members, score


class Scores(NamedTuple):
    modularity: float | None  # None with negative weights
    quality: float


class Pairs:
    """Counts the pairs of members that an edge could join."""

    def __init__(self, graph: Graph, objective: Objective, partition: Partition, scratch: Scratch) -> None:
        self._sizes, self._is_directed = partition.totals["size"], objective.directed
        self._on_left = scratch.array("on-left", np.int32, len(self._sizes) if objective.two_mode else 0)
        done = 0
        for is_left in graph.sides() if objective.two_mode else ():
            count_members(partition.labels[done : done + len(is_left)].compress(is_left), self._on_left)
            done += len(is_left)

    def within(self, part: slice) -> Array:
        sizes = self._sizes[part]
        if len(self._on_left):
            across: Array = self._on_left[part] * (sizes - self._on_left[part])
            return across
        ordered: Array = sizes * (sizes - 1)
        return ordered if self._is_directed else ordered // 2


def write_membership(
    graph: Graph,
    weighed: Masses,
    partition: Partition,
    folder: Path,
    *,
    greedy: Partition | None,
    pins: Labelled | None,
    stability: Stability | None,
    with_vertices: bool,
) -> Generator[None]:
    """A batch a step. Where no dendrogram writes `vertices`, it is written here, in the one pass over the ids."""
    with TableWriter(folder / "membership.parquet") as out, TableWriter(folder / VERTICES) as vertices:
        for part, names in graph.named_vertices(with_masses=with_vertices):
            vertex, vertex_id = names.pop("vertex"), np.arange(part.start, part.stop)
            if with_vertices:
                vertices.write(vertex_id=vertex_id, vertex=vertex, **degree_columns(weighed, part), **names)
            names.pop("mass", None)
            columns = {"vertex": vertex, "community": partition.of_vertices(part), "vertex_id": vertex_id}
            if greedy:
                columns["greedy_community"] = greedy.of_vertices(part)
            if pins:
                names["pin"] = pins.column(part)
            if stability:
                names["confidence"] = stability.of_vertices(part)
            out.write(**columns, **names)
            yield


def write_communities(
    weighed: Masses,
    partition: Partition,
    folder: Path,
    scratch: Scratch,
    *,
    is_refined: bool,
    pins: Labelled | None,
    leaders: Leaders,
    pairs: Pairs,
    stability: Stability | None,
) -> Scores:
    """The partition's totals must be complete. Under modularity, the greedy alone has no column `quality`."""
    weights, progress, modularity = weighed.weights, np.zeros(1, PROGRESS), 0.0
    qualities = None if weights.objective is MODULARITY else Qualities(weighed, partition, scratch)
    labelled = pins.of_communities(partition, scratch) if pins else None
    sums: list[float] = []
    with TableWriter(folder / "communities.parquet") as out:
        for first, end in ranges(len(partition.totals)):
            totals, shares = partition.totals[first:end], np.zeros(end - first)
            is_defined = np.zeros(end - first, np.bool_) if weights.negative else None
            if not weights.negative:
                modularity = score(weights.plain.terms, totals, progress, shares)
            smaller_side = np.minimum(totals["degree"], weights.total - totals["degree"])
            columns = {
                "community": partition.of_rows(np.arange(first, end)),
                "size": totals["size"],
                "internal_weight": weights.scale.weights((totals["degree"] - totals["leaving"]) // 2),
                "degree": weights.scale.weights(totals["degree"]),
                "modularity": to_column(shares, is_defined),
                "conductance": to_column(totals["leaving"] / np.maximum(smaller_side, 1), is_defined),
            }
            if qualities:
                columns |= qualities.columns(slice(first, end))
                sums.append(math.fsum(columns["quality"].tolist()))
            elif is_refined:
                columns["quality"] = shares
            if labelled:
                columns["label"] = labelled.column(slice(first, end))
            columns["leader"] = leaders.column(slice(first, end))
            columns["density"] = columns["internal_weight"] / np.maximum(pairs.within(slice(first, end)), 1)
            if stability:
                columns["stability"] = stability.of_communities(slice(first, end))
            out.write(**columns)
    return Scores(None if weights.negative else modularity, math.fsum(sums) if qualities else modularity)
