"""How much work a search does, counted and never timed."""

import networkx as nx
import numpy as np
import pytest

from modmerge.clustering.adjacency import adjacency_of
from modmerge.clustering.edge_list import ArrayGraph
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.leiden import visiting
from modmerge.clustering.leiden.algorithm import Leiden
from modmerge.clustering.search import search
from modmerge.spec.problem import Method, Problem


def searched(graph, method=Method.LEIDEN):
    problem = Problem(method=method)
    return search(adjacency_of(graph, integer_weights(graph, problem)), problem)


def counted(monkeypatch, owner, name, amount=lambda *arguments: 1):
    total, original = [0], getattr(owner, name)

    def counting(*arguments, **keywords):
        total[0] += amount(*arguments)
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, counting)
    return total


@pytest.mark.parametrize("vertices", [10_000, 100_000])
@pytest.mark.parametrize("weights", [lambda at: at, lambda at: at[::-1], lambda at: np.exp(20 * at / len(at))])
def test_a_ramp_takes_a_bounded_number_of_passes_over_its_nodes(monkeypatch, vertices, weights):
    visits = counted(monkeypatch, visiting, "pick_candidates", lambda groups, count, rule: count)
    at = np.arange(1, vertices)
    assert searched(ArrayGraph(vertices, at - 1, at, weights(at))).quality > 0.94
    assert visits[0] < 400 * vertices


def test_the_quick_search_restarts_only_a_tiny_graph(monkeypatch):
    restarts = counted(monkeypatch, Leiden, "intersect")
    for edges, expected in ((20_000, range(1)), (300, range(3, 24))):
        searched(ArrayGraph(edges // 2, *np.sort(nx.gnm_random_graph(edges // 2, edges, seed=1).edges, axis=1).T))
        assert restarts[0] in expected


def test_the_default_stops_restarts_that_find_nothing(monkeypatch):
    restarts = counted(monkeypatch, Leiden, "intersect")
    searched(ArrayGraph(40, *np.array(sorted(map(sorted, nx.ring_of_cliques(8, 5).edges))).T), Method.REFINED)
    assert restarts[0] == 8


def test_hubs_that_heed_few_neighbours_cost_no_quality(monkeypatch):
    random = np.random.default_rng(1)
    source, anywhere = (2000 * random.random((2, 150_000)) ** 2).astype(int)
    target = np.where(random.random(len(source)) < 0.6, anywhere, anywhere // 10 * 10 + source % 10)
    pairs = np.unique(np.minimum(source, target) << 32 | np.maximum(source, target))
    graph = ArrayGraph(2000, pairs >> 32, pairs & 0xFFFFFFFF)
    pruned = searched(graph).quality
    monkeypatch.setattr(visiting, "_HEEDED", 10**6)
    assert pruned == pytest.approx(searched(graph).quality, abs=1e-3)
