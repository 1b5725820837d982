"""The backend, by its entry point, and held to NetworkX's own tests."""

import os
import re
import subprocess
import sys
from functools import partial
from inspect import signature
from itertools import product
from random import Random

import networkx as nx
import pytest

from modmerge.backend import interface
from modmerge.backend.graph import Graph

PACKAGE = "networkx.algorithms.community.tests"
HAS_METRIC = "metric" in signature(nx.community.leiden_communities).parameters  # from NetworkX 3.7
# Those that need max_level, or the greedy on a directed graph, fall back to NetworkX itself, or are skipped by it.
# These fix the outcome of NetworkX's random choices. Ours is another of the same quality, or a higher one.
LEFT_OUT = {
    "modularity_max": [],
    "louvain": ["karate_club_partition", "undirected_selfloops", "none_weight_param", "multigraph", "petersen"],
    # The last counts the communities at a density of 0.5, where many joins gain exactly nothing.
    "leiden": ["expected_stable_across_code_changes_cpm", "undirected_selfloops[cpm]", "resolution_kwarg_cpm"],
}


@pytest.mark.parametrize(
    ("module", "least"), [("modularity_max", 18), ("louvain", 9), ("leiden", 40 if HAS_METRIC else 8)]
)
def test_networkxs_own_tests(tmp_path, module, least):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs", f"{PACKAGE}.test_{module}"]
    command += ["-k", " and ".join(f"not test_{name}" for name in LEFT_OUT[module])]
    settings = {"NETWORKX_TEST_BACKEND": "modmerge", "NETWORKX_FALLBACK_TO_NX": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:]
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= least


@pytest.mark.skipif(not HAS_METRIC, reason="this NetworkX has no CPM")
@pytest.mark.parametrize("seed", range(6))
def test_a_higher_density_gives_more_communities(seed):
    graph = nx.LFR_benchmark_graph(250, 3, 1.5, 0.009, average_degree=5, min_community=20, seed=10)
    counts = [
        len(nx.community.leiden_communities(graph, metric="cpm", resolution=density, seed=seed, backend="modmerge"))
        for density in (0.05, 0.1, 0.3, 0.7, 1.5)
    ]
    assert counts == sorted(set(counts))


@pytest.mark.parametrize("seed", range(6))
def test_without_ties_the_greedy_is_networkxs(seed):
    random = Random(seed)
    graph = nx.gnm_random_graph(40, 45 + 10 * seed, seed)
    nx.set_edge_attributes(graph, {edge: random.random() for edge in graph.edges}, "cost")
    for more in ({}, {"resolution": 1.7}, {"cutoff": 15}, {"best_n": 2}, {"cutoff": 7, "best_n": 7}):
        ours, theirs = (
            nx.community.greedy_modularity_communities(graph, "cost", backend=name, **more)
            for name in ("modmerge", "networkx")
        )
        assert list(map(len, ours)) == list(map(len, theirs))
        assert {group for group in ours if len(group) > 1} == {
            group for group in theirs if len(group) > 1
        } or "best_n" in more


@pytest.mark.filterwarnings("error")
def test_a_weight_that_is_changed_in_place_counts():
    graph = nx.path_graph(4)
    assert nx.community.louvain_communities(graph, backend="modmerge") == [{0, 1}, {2, 3}]
    graph[1][2]["weight"] = 100
    assert nx.community.louvain_communities(graph, backend="modmerge") == [{0, 1, 2, 3}]


def test_what_is_declined_falls_back():
    negative = nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": 3})])
    for graph, more in ((nx.path_graph(4), {"max_level": 1}), (negative, {})):
        with pytest.raises(NotImplementedError):
            nx.community.louvain_communities(graph, backend="modmerge", **more)
        with nx.config.backend_priority(algos=["modmerge"]):
            assert nx.community.is_partition(graph, nx.community.louvain_communities(graph, seed=1, **more))


def test_what_it_does_not_know_is_declined_before_the_call():
    graph, arcs = nx.path_graph(4), nx.path_graph(4, nx.DiGraph)
    assert interface.can_run("leiden_communities", [graph], {"metric": "cpm", "theta": 0.1}) is True
    assert "'novel'" in interface.can_run("leiden_communities", [graph], {"novel": 1})
    assert "no metric 'surprise'" in interface.can_run("leiden_communities", [graph], {"metric": "surprise"})
    with nx.config.backend_priority(algos=["modmerge"]):
        assert nx.community.greedy_modularity_communities(arcs) == [{0, 1}, {2, 3}]


@pytest.mark.parametrize(
    ("kind", "resolution", "count"), [(nx.Graph, 0.9, 1), (nx.DiGraph, 0.45, 1), (nx.DiGraph, 0.55, 2)]
)
def test_under_cpm_a_directed_pair_is_expected_twice(kind, resolution, count):
    assert len(interface.leiden_communities(Graph(kind([(0, 1)])), resolution=resolution, metric="cpm")) == count


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("metric", ["modularity", "cpm"])
def test_no_move_raises_networkxs_own_measure(kind, metric):
    if metric == "cpm" and not HAS_METRIC:
        pytest.skip("NetworkX has CPM from version 3.7, which needs Python 3.12")
    random, graph = Random(1), kind()
    graph.add_weighted_edges_from((random.randrange(25), random.randrange(25), random.random()) for _ in range(90))
    find = partial(nx.community.leiden_communities, metric=metric) if HAS_METRIC else nx.community.louvain_communities
    found = find(graph, resolution=0.07, backend="modmerge")
    formula = nx.community.constant_potts_model if metric == "cpm" else nx.community.modularity
    measure = partial(formula, graph, weight="weight", resolution=0.07)
    moved = (
        [group | {node} if group is home else group - {node} for group in found] for node, home in product(graph, found)
    )
    assert measure(found) == pytest.approx(max(measure(list(filter(None, groups))) for groups in moved))


@pytest.mark.parametrize("best_n", [1, 2, 3, 4, None])
def test_the_greedy_joins_along_edges_of_weight_0_as_networkx_does(best_n):
    graph = nx.disjoint_union_all(map(nx.complete_graph, (6, 5, 4, 3)))
    graph.add_weighted_edges_from([(6, 15, 0), (11, 16, 0), (0, 18, 0)])
    ours, theirs = (
        nx.community.greedy_modularity_communities(graph, "weight", best_n=best_n, backend=name)
        for name in ("modmerge", "networkx")
    )
    assert sorted(map(sorted, ours)) == sorted(map(sorted, theirs))


def test_importing_networkx_loads_nothing_heavy():
    code = "import sys, networkx; print({'duckdb', 'pyarrow', 'llvmlite', 'modmerge.backend'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{'modmerge.backend'}\n"
