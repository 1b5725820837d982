"""A shortest path between two vertices, by the number of its edges, whichever way they point."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NotRequired, TypedDict, cast

import numpy as np

from modmerge.clustering.csr import build_csr
from modmerge.runtime.batches import EdgeArrays
from modmerge.runtime.batches.arrays import read_only
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import query_budget
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import records
from modmerge.storage.graph import StagedGraph
from modmerge.storage.result import StoredResult
from modmerge.using.explaining.vertex import Member, find_member
from modmerge.using.views import exact_sum, open_views, query_failures
from modmerge_kernels.describing.paths import visit_neighbours

_VISITED_AT_ONCE = 1 << 14


class SharedValue(TypedDict):
    column: str
    value: str
    vertices: int  # that hold it


class Step(TypedDict):
    source: int | str
    target: int | str
    weight: float
    # Where the input could be read again: the number of the values that the two share, and the rarest of them.
    shared: NotRequired[int]
    values: NotRequired[list[SharedValue]]


class Connection(TypedDict):
    connected: bool
    vertices: list[Member]  # along the path, or the two alone if there is none
    steps: list[Step]
    without_values: NotRequired[str]  # why the steps of a table that was linked by shared values have none


def find_path(result: StoredResult, one: str, other: str) -> Connection:
    """Each vertex is given by its id as text, or else by its label."""
    manifest = result.manifest
    with open_views(result, ("membership", "vertices", "edges")) as db, query_failures():
        label = ", label" if "label" in db.table("vertices").columns else ""
        ends = [find_member(db, manifest, vertex, label) for vertex in (one, other)]
        path = _shortest(StagedGraph.of(result.path, manifest), ends[0]["vertex_id"], ends[1]["vertex_id"])
        if not path:
            return Connection(connected=False, vertices=ends, steps=[])
        on_path = ", ".join(map(str, path))
        rows = records(db, f"SELECT vertex{label}, vertex_id, community FROM membership WHERE vertex_id IN ({on_path})")
        members = {row["vertex_id"]: cast(Member, row) for row in rows}
        weights = {
            (low, high): weight
            for low, high, weight in db.execute(f"""
                SELECT least(source_id, target_id), greatest(source_id, target_id), {exact_sum(manifest)} FROM edges
                WHERE source_id IN ({on_path}) AND target_id IN ({on_path}) GROUP BY 1, 2
            """).fetchall()
        }
    steps = [
        Step(source=members[a]["vertex"], target=members[b]["vertex"], weight=weights[min(a, b), max(a, b)])
        for a, b in pairwise(path)
    ]
    return Connection(connected=True, vertices=[members[vertex] for vertex in path], steps=steps)


def _shortest(graph: StagedGraph, start: int, goal: int) -> list[int]:
    """Empty if there is none."""

    def edges() -> Iterator[EdgeArrays]:
        for source, target in graph.edge_arrays(["source_id", "target_id"]):
            yield EdgeArrays(source, target, read_only(np.ones(len(source), np.int64)))

    graph.check_counts(graph.folder)
    with (
        storage_failures(),
        TemporaryDirectory(prefix="modmerge-") as folder,
        Scratch(Path(folder), Allowance(query_budget().database_bytes)) as scratch,
    ):
        csr = build_csr(graph.vertices, edges, 1, scratch)
        parents, queue = (scratch.array(name, np.int32, graph.vertices) for name in ("parents", "queue"))
        # From the goal, so that the parents lead to it.
        parents[goal], queue[0], visited, queued = goal + 1, goal, 0, 1
        while visited < queued and not parents[start]:
            until = min(queued, visited + _VISITED_AT_ONCE)
            queued, visited = visit_neighbours(csr.at_random, parents, queue, visited, until, queued), until
        path = [start] if parents[start] else []
        while path and path[-1] != goal:
            path.append(int(parents[path[-1]]) - 1)
    return path
