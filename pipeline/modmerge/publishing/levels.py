"""The table `levels`: every community divided as a graph of its own, and again what that gives."""

from pathlib import Path

import numpy as np

from modmerge.clustering.dividing import Divider
from modmerge.clustering.integer_weights import IntegerWeights
from modmerge.clustering.partition import Partition
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.workspace import Workspace
from modmerge.spec.problem import Problem
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import Levels
from modmerge.storage.parquet import TableWriter


def write_levels(
    graph: Graph, weights: IntegerWeights, problem: Problem, top: Partition, folder: Path, workspace: Workspace
) -> Levels:
    """To the depth that was asked for, or until no community is above the size."""
    divider, above = Divider(graph, weights, problem, workspace.budget.threads), problem.split_above
    with TableWriter(folder / "levels.parquet") as out, workspace.scratch() as odd, workspace.scratch() as even:
        level, parent, is_settled = 1, top, False
        _write_level(graph, level, top, None, out)
        while level != problem.depth and (above is None or parent.totals["size"].max() > above):
            child, level = parent, level + 1
            if not is_settled:
                scratch = odd if level % 2 else even
                scratch.release()
                with workspace.reporter.task(f"Splitting into level {level}"):
                    child = divider.divide(parent, scratch)
                is_settled = len(child.totals) == len(parent.totals)
            _write_level(graph, level, child, parent, out)
            parent = child
    return Levels(level, problem.method.refines)


def _write_level(graph: Graph, level: int, own: Partition, parent: Partition | None, out: TableWriter) -> None:
    for part, names in graph.named_vertices():
        community = own.of_vertices(part)
        out.write(
            vertex=names["vertex"],
            level=np.full(len(community), level),
            community=community,
            parent=parent.of_vertices(part) if parent else to_column(community, np.zeros(len(community), bool)),
        )
