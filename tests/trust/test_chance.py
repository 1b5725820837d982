"""The Q of chance is that of a random graph, and tells noise from communities."""

from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.clustering.edge_list import ArrayGraph
from modmerge.clustering.integer_weights import integer_weights
from modmerge.clustering.trust import chance
from modmerge.clustering.trust.census import census_of
from modmerge.clustering.trust.rewiring import rewired
from modmerge.runtime.memory.scratch import Scratch
from modmerge.spec.objectives import OBJECTIVES
from modmerge.spec.problem import Problem


def noise(vertices, degree, weights=None):
    random, count = np.random.default_rng(1), vertices * degree // 2
    table = pa.table({end: random.integers(vertices, size=count) for end in ("source", "target")})
    if weights is None:
        return table
    drawn = {
        "counts": random.integers(1, 10, count),
        "skewed": random.lognormal(0, 1.5, count),
        "signs": random.choice([1, 1, -1], count),
    }
    return table.append_column("weight", pa.array(drawn[weights]))


def is_noise(result):
    return any("no better than chance" in notice for notice in result.manifest["notices"])


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        ((10_000, 4), {}),
        ((10_000, 4), {"dendrogram": True, "refine": False}),
        ((4000, 12, "counts"), {}),
        ((10_000, 4, "skewed"), {}),
        ((600, 150), {}),
        ((10_000, 4), {"resolution": 0.3}),
        ((10_000, 4), {"resolution": 4}),
        ((10_000, 4), {"max_size": 10}),
        ((4000, 12), {"communities": 2}),
        ((4000, 12), {"min_size": 1500}),
        ((4000, 12), {"objective": "directed"}),
        ((4000, 12), {"objective": "two-mode"}),
        ((4000, 12, "signs"), {"objective": "signed"}),
    ],
    ids=str,
)
def test_a_sample_gives_the_q_of_a_random_graph(monkeypatch, graph, options):
    monkeypatch.setattr(chance, "SAMPLE_EDGES", 8000)
    monkeypatch.setattr("modmerge.clustering.leiden.restarts.MOST_RESTARTS", 1)
    result = modmerge.run(noise(*graph), quiet=True, **{"dendrogram": False} | options)
    assert result.manifest["chance_modularity"] == pytest.approx(result.quality, abs=0.03)
    assert is_noise(result)


@pytest.mark.parametrize("name", ["karate.edges", "dolphins.edges", "football.edges", "eu-core.edges"])
@pytest.mark.parametrize("refine", [True, False])
def test_known_groups_beat_chance(shared, name, refine):
    assert not is_noise(modmerge.run(shared / "data" / "graphs" / name, refine=refine, quiet=True))


def test_a_number_of_communities_is_held_against_as_many_by_chance():
    result = modmerge.run(nx.ring_of_cliques(200, 4), communities=2, dendrogram=False)
    assert result.chance_modularity < result.modularity < 0.5
    assert not is_noise(result)


def test_heavy_loops_do_not_pass_for_communities():
    loops = [(vertex, vertex, 3) for vertex in range(500)]
    edges = [(*ends, 1) for ends in nx.gnm_random_graph(500, 2000, seed=1).edges]
    assert is_noise(modmerge.run(edges + loops, dendrogram=False, quiet=True))


@pytest.mark.parametrize(("stars", "quality"), [(1, 0), (10, 0.9)])
def test_a_sample_keeps_its_hubs_apart(monkeypatch, stars, quality):
    monkeypatch.setattr(chance, "SAMPLE_EDGES", 2000)
    edges = [(leaf % stars, leaf) for leaf in range(stars, 20_000)]
    assert modmerge.run(edges, dendrogram=False, quiet=True).chance_modularity == pytest.approx(quality, abs=0.03)


@pytest.mark.parametrize("objective", ["modularity", "directed"])
def test_a_small_graph_is_rewired_whole(objective):
    source, target = np.sort(nx.barabasi_albert_graph(300, 3, seed=1).edges, axis=1).T
    graph = ArrayGraph(300, source, target, 1 + np.arange(len(source)) % 9)
    weights = integer_weights(graph, Problem(objective=OBJECTIVES[objective]))
    sample = rewired(census_of(graph, weights, Scratch.in_memory()), 1, weights.objective, np.random.default_rng(1))

    def degrees(own):
        out, into = (np.bincount(end, minlength=300) for end in (own.source, own.target))
        return Counter(zip(out, into, strict=True) if objective == "directed" else out + into)

    assert degrees(sample) == degrees(graph)
    assert sorted(sample.weight) == sorted(graph.weight)
    assert not (sample.source == sample.target).any()


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        ([(0, 1), (1, 2)], {"objective": "cpm", "resolution": 0.1}),
        ([(0, 0)], {}),
        (nx.empty_graph(3), {"allow_empty": True}),
    ],
)
def test_it_is_null_where_it_cannot_be_told(edges, options):
    result = modmerge.run(edges, quiet=True, **options)
    assert result.manifest["chance_modularity"] is result.chance_modularity is None
    assert not is_noise(result)


def test_the_summary_shows_it_and_the_largest_communities(tmp_path, capsys):
    graph = nx.relabel_nodes(nx.karate_club_graph(), "v{}".format)
    nx.write_edgelist(graph, tmp_path / "g.txt", data=False)
    assert execute(["run", str(tmp_path / "g.txt"), "-o", str(tmp_path / "out")]) == 0
    said, result = capsys.readouterr().out, modmerge.load(tmp_path / "out")
    assert f"Q = 0.419790 (by chance {result.chance_modularity:.3f})" in said
    assert "community 0: 12 vertices, led by v33" in said


def test_the_notice_is_not_handed_on_to_a_later_result():
    first = modmerge.run(nx.ring_of_cliques(12, 5), resolution=0.001, quiet=True)
    later = [modmerge.run(first, quiet=True), first.update(add=[(0, 7)], resolution=1), first.drill(0, resolution=1)]
    assert [is_noise(result) for result in (first, *later)] == [True, False, False, False]
