"""`explain` with two vertices gives a shortest path."""

import itertools

import networkx as nx
import pytest

import modmerge


@pytest.mark.parametrize("objective", ["modularity", "directed"])
def test_a_path_is_as_short_as_any_and_has_the_weights_of_its_edges(objective):
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.path_graph(3))
    result = modmerge.run(
        [(a, b, weight) for a, b, weight in graph.edges(data="weight", default=1)], objective=objective
    )
    for one, other in itertools.product((0, 16, 26, 35), (14, 16, 36)):
        found = result.explain(one, other)
        assert found["connected"] == nx.has_path(graph, one, other)
        path = [row["vertex"] for row in found["vertices"]]
        assert (path[0], path[-1]) == (one, other)
        if found["connected"]:
            assert len(found["steps"]) == nx.shortest_path_length(graph, one, other)
            expected = [(a, b, graph[a][b].get("weight", 1)) for a, b in itertools.pairwise(path)]
            assert [tuple(step.values()) for step in found["steps"]] == expected
