"""The table `levels`: every community divided as a graph of its own, and again what that gives."""

from pathlib import Path
from typing import Any

import numpy as np

from modmerge.clustering.dividing import divide_greedily, divide_refined
from modmerge.publishing.partition import Partition, number_communities
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph.whole import WholeGraph
from modmerge.storage.parquet import TableWriter


def write_levels(whole: WholeGraph, top: Partition, folder: Path, workspace: Workspace) -> dict[str, Any]:
    """To the depth that was asked for, or until no community is above the size. Gives the manifest's `levels`."""
    depth, above = workspace.options.depth, workspace.options.split_above
    with TableWriter(folder / "levels.parquet") as out, workspace.scratch() as odd, workspace.scratch() as even:
        _write_level(whole, level := 1, top, None, out)
        parent, settled = top, False
        while level != depth and (above is None or parent.totals["size"].max() > above):
            child, level = parent, level + 1
            if not settled:
                (scratch := odd if level % 2 else even).release()
                child = _divided(whole, parent, f"Splitting into level {level}", workspace, scratch)
                settled = len(child.totals) == len(parent.totals)
            _write_level(whole, level, child, parent, out)
            parent = child
    return {"count": level, "refined": workspace.options.refine}


def _divided(whole: WholeGraph, parent: Partition, task: str, workspace: Workspace, scratch: Scratch) -> Partition:
    labels, sizes = scratch.array("labels", np.int32, whole.graph.vertices), parent.totals["size"]
    if not workspace.options.refine:
        with workspace.reporter.task(task, len(labels) - len(sizes), "joins") as advance:
            divide_greedily(whole, parent.labels, sizes, labels, workspace, advance)
        return number_communities(labels, scratch)
    above = workspace.options.split_above
    with workspace.reporter.task(task):
        divide_refined(whole, parent.labels, sizes > (above or 1), labels, workspace)
        child = number_communities(labels, scratch)
        if above is None:
            return child
        stuck = scratch.array("stuck", np.bool_, len(child.totals))
        for first, end in ranges(len(labels)):
            size = child.totals["size"][labels[first:end]]
            stuck[labels[first:end]] = (size > above) & (size == sizes[parent.labels[first:end]])
        if not stuck.any():
            return child
        labels = scratch.array("labels", np.int32, len(labels))
        divide_refined(whole, child.labels, stuck, labels, workspace, above)
        return number_communities(labels, scratch)


def _write_level(whole: WholeGraph, level: int, own: Partition, parent: Partition | None, out: TableWriter) -> None:
    for part, names in whole.graph.named_vertices():
        community = own.of_vertices(part)
        out.write(
            vertex=names["vertex"],
            level=np.full(len(community), level),
            community=community,
            parent=parent.of_vertices(part) if parent else to_column(community, np.zeros(len(community), bool)),
        )
