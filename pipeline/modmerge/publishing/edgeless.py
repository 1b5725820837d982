"""The tables of a graph without edges, and perhaps without vertices. Each vertex is alone, and Q is taken as 0."""

from pathlib import Path
from typing import Any

import numpy as np

from modmerge.publishing.partition import Partition
from modmerge.publishing.succession import Succession
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.options.objectives import CPM
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.lineage import Lineage
from modmerge.storage.parquet import TableWriter
from modmerge_kernels.describing.partition import TOTALS

_MERGES = {"step": int, "left_id": int, "right_id": int, "merged_id": int, "size": int, "weight": float}
_MERGES |= {"delta_q": float, "modularity": float, "communities": int}


def write_edgeless(graph: Graph, lineage: Lineage | None, folder: Path, workspace: Workspace) -> dict[str, Any]:
    options, count = workspace.options, graph.vertices
    is_cpm, halves = options.goal is CPM, options.goal.halves or ()
    facts: dict[str, Any] = {"communities": count, "modularity": 0.0, "objective": options.objective, "quality": 0.0}
    facts["components"] = count
    merges = _MERGES | ({"quality": float} if is_cpm else {})
    empty = {"community_merges": merges, "community_edges": {"source": int, "target": int, "weight": float}}
    if options.dendrogram:
        facts |= {"best_step": 0} | ({"greedy_modularity": 0.0, "greedy_quality": 0.0} if options.refine else {})
    for table, columns in (empty | ({"merges": merges} if options.dendrogram else {})).items():
        with TableWriter(folder / f"{table}.parquet") as out:
            out.write(**{name: np.zeros(0, kind) for name, kind in columns.items()})
    depth = options.depth or int(bool(options.split_above))
    with (
        workspace.scratch() as scratch,
        TableWriter(folder / "membership.parquet") as membership,
        TableWriter(folder / "communities.parquet") as communities,
        TableWriter(folder / VERTICES) as vertices,
        TableWriter(folder / "levels.parquet") as levels,
    ):
        alone = Partition(np.arange(count, dtype=np.int32), scratch.array("totals", TOTALS, count))
        if lineage is not None:
            alone, line = Succession(lineage, graph, workspace, scratch).hand_on(alone, folder)
            facts |= line
        for part, names in graph.named_vertices(with_masses=True):
            own, community, vertex = np.arange(part.start, part.stop), alone.of_vertices(part), names.pop("vertex")
            zero, null = np.zeros(len(own)), to_column(own, own < 0)
            greedy = {"greedy_community": own} if "greedy_modularity" in facts else {}
            leaves = {"leaf_position": own, "join_step": null} if options.dendrogram else {}
            vertices.write(vertex_id=own, vertex=vertex, **dict.fromkeys(("degree", *halves), zero), **leaves, **names)
            mass = names.pop("mass", zero + 1)
            membership.write(vertex=vertex, community=community, vertex_id=own, **greedy, **names)
            scores = [
                "internal_weight",
                "degree",
                "modularity",
                "conductance",
                *["quality"] * (options.refine or is_cpm),
            ]
            described = dict.fromkeys((*scores, *halves), zero) | ({"mass": mass} if is_cpm else {})
            communities.write(community=community, size=np.ones_like(own), **described)
            for level in range(1, depth + 1):
                parent = null if level == 1 else community if level == 2 else own
                levels.write(
                    vertex=vertex,
                    level=np.full_like(own, level),
                    community=own if level > 1 else community,
                    parent=parent,
                )
    return facts | ({"levels": {"count": depth, "refined": options.refine}} if depth else {})
