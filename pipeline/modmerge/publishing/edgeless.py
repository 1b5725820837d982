"""The tables of a graph without edges, and perhaps without vertices. Each vertex is alone, and Q is taken as 0."""

from pathlib import Path

import numpy as np

from modmerge.clustering.partition import Partition
from modmerge.runtime.batches.arrays import to_column
from modmerge.spec.problem import Method, Problem
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.manifest.facts import Levels, ResultFacts
from modmerge.storage.parquet import TableWriter

_MERGES = {"step": int, "left_id": int, "right_id": int, "merged_id": int, "size": int, "weight": float}
_MERGES |= {"delta_q": float, "modularity": float, "communities": int}


def write_edgeless(graph: Graph, problem: Problem, alone: Partition, folder: Path) -> ResultFacts:
    method, objective = problem.method, problem.objective
    depth = problem.depth or (1 if problem.split_above else 0)
    _write_empty_tables(problem, folder)
    scores = ["internal_weight", "degree", "modularity", "conductance"]
    if method.refines or objective.by_density:
        scores.append("quality")
    mass_columns = objective.mass_columns or ()
    with (
        TableWriter(folder / "membership.parquet") as membership,
        TableWriter(folder / "communities.parquet") as communities,
        TableWriter(folder / VERTICES) as vertices,
        TableWriter(folder / "levels.parquet") as levels,
    ):
        for part, names in graph.named_vertices(with_masses=True):
            own, community, vertex = np.arange(part.start, part.stop), alone.of_vertices(part), names.pop("vertex")
            zero, null = np.zeros(len(own)), to_column(own, own < 0)
            degrees = dict.fromkeys(("degree", *mass_columns), zero)
            leaves = {"leaf_position": own, "join_step": null} if method.has_dendrogram else {}
            vertices.write(vertex_id=own, vertex=vertex, **degrees, **leaves, **names)
            mass = names.pop("mass", zero + 1)
            greedy = {"greedy_community": own} if method is Method.REFINED else {}
            if problem.confidence:
                names["confidence"] = zero + 1
            membership.write(vertex=vertex, community=community, vertex_id=own, **greedy, **names)
            described = dict.fromkeys((*scores, *mass_columns), zero)
            if objective.by_density:
                described["mass"] = mass
            described |= {"leader": vertex, "density": zero}
            if problem.confidence:
                described["stability"] = zero + 1
            communities.write(community=community, size=np.ones_like(own), **described)
            parent = null
            for level in range(1, depth + 1):
                of_level = community if level == 1 else own
                levels.write(vertex=vertex, level=np.full_like(own, level), community=of_level, parent=parent)
                parent = of_level
    greedy_score = 0.0 if method is Method.REFINED else None
    return ResultFacts(
        components=graph.vertices,
        communities=graph.vertices,
        modularity=0.0,
        objective=objective.name,
        quality=0.0,
        chance_modularity=None,
        stable_vertices=graph.vertices if problem.confidence else None,
        best_step=0 if method.has_dendrogram else None,
        greedy_modularity=greedy_score,
        greedy_quality=greedy_score,
        levels=Levels(depth, method.refines) if depth else None,
    )


def _write_empty_tables(problem: Problem, folder: Path) -> None:
    merges = _MERGES | ({"quality": float} if problem.objective.by_density else {})
    tables = {"community_merges": merges, "community_edges": {"source": int, "target": int, "weight": float}}
    if problem.method.has_dendrogram:
        tables["merges"] = merges
    for table, columns in tables.items():
        with TableWriter(folder / f"{table}.parquet") as out:
            out.write(**{name: np.zeros(0, kind) for name, kind in columns.items()})
