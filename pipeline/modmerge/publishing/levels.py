"""The table `levels`: the greedy again on every community's own subgraph, and again on what that gives.

All the subgraphs of a level go through one agglomeration, so a small one costs only its edges.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modmerge.clustering.agglomeration import Agglomeration, terms_of
from modmerge.clustering.footprint import stride_of
from modmerge.clustering.rows import build_rows
from modmerge.publishing.communities import Partition, number_communities
from modmerge.runtime.batches import EdgeArrays, ranges, read_only, to_arrow
from modmerge.runtime.workshop import Workshop
from modmerge.storage.graph import WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import find_all
from modmerge_kernels.describing.partition import place_members


def write_levels(whole: WholeGraph, top: Partition, depth: int, folder: Path, shop: Workshop) -> None:
    with TableWriter(folder / "levels.parquet") as out, shop.scratch() as odd, shop.scratch() as even:
        _write_level(whole, 1, top, None, out)
        parent, settled = top, False
        for level in range(2, depth + 1):
            child = parent
            if not settled:
                scratch = odd if level % 2 else even
                scratch.release()
                labels = scratch.array("labels", np.int32, whole.graph.vertices)
                _subdivide(whole, parent, labels, f"Splitting into level {level}", shop)
                child = number_communities(labels, scratch)
                settled = len(child.totals) == len(parent.totals)
            _write_level(whole, level, child, parent, out)
            parent = child


def _subdivide(whole: WholeGraph, parent: Partition, labels: Array, task: str, shop: Workshop) -> None:
    """Until the end, `labels` holds each vertex's place when the communities are laid out one after another."""
    parts = [slice(*part) for part in ranges(len(labels))]

    def inside_edges() -> Iterator[EdgeArrays]:
        for source, target, weight in whole.batches():
            inside = np.flatnonzero(parent.labels.take(source) == parent.labels.take(target))
            ends = (read_only(labels.take(end.take(inside)).astype(np.int64)) for end in (source, target))
            yield EdgeArrays(next(ends), next(ends), read_only(weight.take(inside)))

    with shop.reporter.task(task, len(labels) - len(parent.totals), "joins") as advance, shop.scratch() as scratch:
        ends, placed = scratch.array("ends", np.int32, len(parent.totals)), 0
        for first, end in ranges(len(ends)):
            sizes = parent.totals["size"][first:end]
            ends[first:end], placed = placed + np.cumsum(sizes) - sizes, placed + int(sizes.sum())
        for part in parts:
            place_members(parent.labels[part], ends, labels[part])
        rows = build_rows(len(labels), inside_edges, stride_of(whole), scratch)
        run = Agglomeration(rows, terms_of(whole), scratch, subgraph_ends=ends)
        for joins in run.slices():
            advance(len(joins))
        for part in parts:
            find_all(run.state.communities, labels[part])


def _write_level(whole: WholeGraph, level: int, own: Partition, parent: Partition | None, out: TableWriter) -> None:
    for part, names in whole.graph.named_vertices():
        community = own.of_vertices(part)
        out.write(
            vertex=names["vertex"],
            level=np.full(len(community), level),
            community=community,
            parent=parent.of_vertices(part) if parent else to_arrow(community, np.zeros(len(community), bool)),
        )
