"""Girvan and Newman's edge betweenness method, from igraph."""

import igraph

import modmerge


def girvan_newman(result: modmerge.Result) -> tuple[dict[int, int], float]:
    """The community of each vertex of the result's graph at the peak of Q, and that Q."""
    ends = zip(result.edges["source_id"].to_pylist(), result.edges["target_id"].to_pylist(), strict=True)
    graph = igraph.Graph(n=len(result.vertices), edges=list(ends))
    found = graph.community_edge_betweenness(directed=False).as_clustering()
    vertices = result.vertices.sort_by("vertex_id")["vertex"].to_pylist()
    return dict(zip(vertices, found.membership, strict=True)), found.modularity
