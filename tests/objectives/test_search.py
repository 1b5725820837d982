"""One search serves every objective, with every option, and its quality is that of the formulas."""

import json
import math
from itertools import product

import networkx as nx
import pytest
from scoring import OTHERS, assert_sound, folded, labels_of, rescored, rows_for, run, score

import modmerge
import oracle
from graphs import tables_of
from modmerge.clustering.leiden import restarts, visiting

SHAPES = {"max_size": 6, "min_size": 15, "communities": 9, "split_above": 4, "resolution": 0}


@pytest.fixture(autouse=True)
def few_scouts(monkeypatch):
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 3)


@pytest.mark.parametrize("objective", ["modularity", *OTHERS])
@pytest.mark.parametrize("seed", range(6))
def test_the_quality_is_the_formulas(objective, seed):
    weigh = [lambda rng: 1, lambda rng: rng.randint(1, 999) / 100, lambda rng: rng.random()][seed % 3]
    rows = rows_for(objective, 10 + 15 * seed, seed, weigh)
    found = run(objective, rows, refine=True, resolution=[0.3, 1.5][seed % 2])
    assert found.manifest["objective"] == objective
    assert found.quality == pytest.approx(rescored(found, rows), abs=1e-12)
    assert sum(found.communities["quality"].to_pylist()) == pytest.approx(found.quality, abs=1e-12)
    edges, labels = folded(objective, rows), labels_of(found.membership)
    assert found.manifest["edges"] == len(edges)
    if objective == "signed":
        assert found.modularity is None and found.communities["modularity"].null_count == len(found.communities)
    else:
        graph = nx.Graph([edge[:2] for edge in edges])
        assert all(nx.is_connected(graph.subgraph(members)) for members in found.sets())
        resolution = found.manifest["options"]["resolution"] if objective == "modularity" else 1
        assert found.modularity == pytest.approx(score("modularity", edges, labels, resolution), abs=1e-12)
    assert_sound(found)


@pytest.mark.parametrize("objective", OTHERS)
@pytest.mark.parametrize("options", [{}, {"max_size": 7}, {"communities": 9}, {"split_above": 4}])
@pytest.mark.parametrize("unit", [2.0**-70, math.pi, 1e12])
def test_the_unit_of_the_weights_does_not_matter(objective, options, unit):
    def found_with(unit):
        rows = rows_for(objective, weigh=lambda rng: unit * rng.randint(1, 9999))
        resolution = 1000 * unit if objective == "cpm" else 1
        return run(objective, rows, dendrogram=False, resolution=resolution, **options)

    assert found_with(unit).quality == pytest.approx(found_with(1).quality, abs=1e-9)


def partitions(count):
    return [labels for labels in product(range(count), repeat=count) if list(labels) == first_seen(labels)]


def first_seen(labels):
    names = {}
    return [names.setdefault(label, len(names)) for label in labels]


# On each, the best partition by plain modularity is worse.
TELLING = {
    "directed": [(0, 1, 1), (0, 2, 1), (0, 3, 1), (0, 4, 1), (0, 5, 1), (1, 5, 1), (3, 4, 1)],
    "two-mode": [(0, 0, 1), (0, 1, 2), (0, 2, 1), (0, 3, 3), (1, 2, 2), (1, 3, 2)],
    "cpm": [(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1)],
}


@pytest.mark.parametrize("objective", TELLING)
def test_a_small_graph_gets_its_best_partition(objective):
    rows = TELLING[objective]
    found, edges = run(objective, rows, refine=True), folded(objective, rows)
    every = [dict(zip(labels_of(found.membership), labels, strict=True)) for labels in partitions(6)]
    scores = [score(objective, edges, labels, found.manifest["options"]["resolution"]) for labels in every]
    plain = max(zip((score("modularity", edges, labels, 1) for labels in every), scores, strict=True))[1]
    assert found.quality == pytest.approx(max(scores)) and plain < max(scores)


def test_the_enemies_of_one_vertex_gather_without_an_edge():
    found = run("signed", [(0, leaf, -1) for leaf in range(1, 6)] + [(6, 6, 0)])
    assert found.sets() == [{1, 2, 3, 4, 5}, {0}, {6}]
    assert (found.quality, found.manifest["components"]) == (0.5, 2)
    assert_sound(found)


def test_without_negative_weights_signed_is_modularity():
    found, plain = run("signed", rows := rows_for("modularity")), modmerge.run(rows, dendrogram=False)
    assert found.membership == plain.membership and found.community_merges == plain.community_merges
    assert found.quality == pytest.approx(plain.modularity) == found.modularity
    assert_sound(found)


@pytest.mark.parametrize("objective", OTHERS)
@pytest.mark.parametrize("option", SHAPES)
def test_every_promise_of_shape_is_kept(objective, option):
    found = run(objective, rows := rows_for(objective), **{option: SHAPES[option]})
    assert found.quality == pytest.approx(rescored(found, rows))
    assert_sound(found)


@pytest.mark.parametrize("objective", OTHERS)
def test_as_many_communities_as_vertices_can_be_asked_for(objective):
    vertices = run(objective, rows := rows_for(objective)).manifest["vertices"]
    assert run(objective, rows, communities=vertices - 1).manifest["communities"] == vertices - 1


@pytest.mark.parametrize("objective", OTHERS[1:])
def test_a_level_divides_each_community_as_a_drill_does(objective):
    found = run(objective, rows := rows_for(objective, 60), depth=2, resolution=0.8)
    assert_sound(found)
    drilled, below = found.drill(0, quiet=True), labels_of(found.sql("FROM levels WHERE level = 2"))
    members = labels_of(drilled.membership)
    inside = [edge for edge in folded(objective, rows) if {*edge[:2]} <= members.keys()]
    assert drilled.quality == pytest.approx(score(objective, inside, members, 0.8))
    assert score(objective, inside, {vertex: below[vertex] for vertex in members}, 0.8) > drilled.quality - 0.02
    assert_sound(drilled)


@pytest.mark.parametrize("objective", OTHERS)
def test_ids_last_from_a_previous_result(objective, monkeypatch):
    monkeypatch.undo()  # after few restarts, the previous result may be poor enough to be given up
    rows = rows_for(objective, 120)
    found = run(objective, rows[3:], refine=True, seed=2, previous=run(objective, rows, refine=True))
    assert found.manifest["previous"]["kept_vertices"] >= 0.9 * found.manifest["vertices"]
    assert found.quality == pytest.approx(rescored(found, rows[3:]))
    assert_sound(found)


@pytest.mark.parametrize("objective", OTHERS)
def test_threads_and_the_order_of_rows_change_nothing(objective, monkeypatch):
    monkeypatch.setattr(visiting, "IN_TURN_ENTRIES", 0)
    rows = rows_for(objective, 12_000, weigh=lambda rng: rng.randint(1, 10**6) / 100)
    one, more = run(objective, rows, refine=True, threads=1), run(objective, rows[::-1], refine=True, threads=3)
    assert tables_of(one) == tables_of(more)
    assert_sound(one)


@pytest.mark.parametrize("objective", OTHERS)
@pytest.mark.parametrize("rows", [[], ["1,2,0"]])
def test_a_graph_without_edges(tmp_path, objective, rows):
    (path := tmp_path / "edges.csv").write_text("\n".join(["source,target,weight", *rows]))
    found, usual = run(objective, path, allow_empty=True), run(objective, [(1, 2, 1)])
    assert (found.quality, found.manifest["communities"]) == (0, 2 * len(rows))
    assert found.communities.drop("leader").schema == usual.communities.drop("leader").schema
    assert_sound(found)


@pytest.mark.parametrize("number", range(14))
def test_the_public_figures_are_reached(shared, number, monkeypatch):
    monkeypatch.undo()
    row = json.loads((shared / "data" / "objectives" / "figures.json").read_text())[number]
    objective, resolution = row["objective"], row["resolution"]
    found = run(
        objective, shared / "data" / row["file"], resolution=resolution, refine=True, unweighted=objective == "cpm"
    )
    edges = [(a, b, int(weight)) for a, b, weight in zip(*found.edges.to_pydict().values(), strict=True)]
    labels = dict(enumerate(found.membership["community"].to_pylist()))
    assert len(edges) == row["edges"]
    assert found.quality == pytest.approx(score(objective, edges, labels, resolution), abs=1e-12)
    assert found.quality >= row["quality"] - 0.001


def test_the_formulas_agree_with_networkx():
    graph = nx.gnm_random_graph(20, 60, seed=1, directed=True)
    labels, groups = [v % 3 for v in graph], [set(range(first, 20, 3)) for first in range(3)]
    edges = [(*ends, 1) for ends in graph.edges]
    assert oracle.directed(edges, labels, 2) == pytest.approx(nx.community.modularity(graph, groups, resolution=2))
