"""The tables that describe a partition: `membership`, `communities` and `community_edges`."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from modmerge.clustering.objectives import terms_of
from modmerge.clustering.rows import FrozenRows
from modmerge.publishing.between import write_community_edges
from modmerge.publishing.partition import Partition
from modmerge.publishing.pins import Labelled
from modmerge.publishing.quality import Qualities, degree_columns
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.options.objectives import MODULARITY
from modmerge.storage.graph import VERTICES
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.describing.dendrogram import PROGRESS
from modmerge_kernels.describing.partition import score


def write_membership(
    whole: WholeGraph,
    rows: FrozenRows,
    partition: Partition,
    greedy: Partition | None,
    folder: Path,
    with_vertices: bool,
    pins: Labelled | None,
) -> Generator[None]:
    """A batch a step. Where no dendrogram writes `vertices`, it is written here, in the one pass over the ids."""
    with TableWriter(folder / "membership.parquet") as out, TableWriter(folder / VERTICES) as vertices:
        for part, names in whole.graph.named_vertices(with_masses=with_vertices):
            vertex, vertex_id = names.pop("vertex"), np.arange(part.start, part.stop)
            if with_vertices:
                vertices.write(vertex_id=vertex_id, vertex=vertex, **degree_columns(whole, rows, part), **names)
            names.pop("mass", None)
            beside = {"greedy_community": greedy.of_vertices(part)} if greedy else {}
            names |= {"pin": pins.column(part)} if pins else {}
            out.write(vertex=vertex, community=partition.of_vertices(part), vertex_id=vertex_id, **beside, **names)
            yield


def write_communities(
    whole: WholeGraph,
    rows: FrozenRows,
    partition: Partition,
    folder: Path,
    scratch: Scratch,
    refined: bool,
    pins: Labelled | None,
) -> dict[str, Any]:
    """Gives what the manifest says of them. `--no-refine` has no column `quality`, since its tables never change."""
    write_community_edges(whole, rows, partition, folder, scratch)
    totals, progress, modularity, sums = partition.totals, np.zeros(1, PROGRESS), None, list[float]()
    qualities = None if whole.objective is MODULARITY else Qualities(whole, rows, partition, scratch)
    labelled = pins and pins.of_communities(partition, scratch)
    with TableWriter(folder / "communities.parquet") as out:
        for first, end in ranges(len(totals)):
            part, shares = totals[first:end], np.zeros(end - first)
            if not whole.negative:
                modularity = score(terms_of(whole.plain), part, progress, shares)
            smaller_side = np.minimum(part["degree"], whole.total - part["degree"])
            is_defined = np.zeros(end - first, np.bool_) if whole.negative else None
            more = qualities.columns(slice(first, end)) if qualities else {"quality": shares} if refined else {}
            sums += [math.fsum(more["quality"].tolist())] if qualities else []
            out.write(
                community=partition.of_rows(np.arange(first, end)),
                size=part["size"],
                internal_weight=whole.scale.weights((part["degree"] - part["leaving"]) // 2),
                degree=whole.scale.weights(part["degree"]),
                modularity=to_column(shares, is_defined),
                conductance=to_column(part["leaving"] / np.maximum(smaller_side, 1), is_defined),
                **more,
                **{"label": labelled.column(slice(first, end))} if labelled else {},
            )
    quality = math.fsum(sums) if qualities else modularity
    return {"communities": len(totals), "modularity": modularity, "objective": whole.objective.name, "quality": quality}
