"""Drills, and the levels of `--depth`, equal the oracle's on each community's own subgraph."""

import networkx as nx
import pytest
from hypothesis import given, settings

import modmerge
from graphs import graphs, rows_of, tables_of
from modmerge.cli import execute
from oracle import Greedy, groups, numbered
from refusals import refused

KARATE = list(nx.karate_club_graph().edges)


def greedy_inside(graph, members):
    """None if they have no edge."""
    ids = {vertex: number for number, vertex in enumerate(members)}
    edges = [(ids[a], ids[b], weight) for a, b, weight in graph.edges if a in ids and b in ids]
    return Greedy(len(ids), edges, graph.resolution) if edges else None


def split(graph, labels):
    parts = {}
    for community, members in enumerate(groups(labels)):
        greedy = greedy_inside(graph, members)
        parts |= {vertex: (community, greedy.membership[at] if greedy else at) for at, vertex in enumerate(members)}
    return numbered([parts[vertex] for vertex in range(graph.vertices)])


def level_of(result, level):
    return [row for row in result.levels.to_pylist() if row["level"] == level]


@settings(max_examples=40)
@given(graphs())
def test_levels_equal_the_oracles(graph):
    result = modmerge.run(rows_of(graph), resolution=graph.resolution, depth=4, refine=False)
    parents, labels = [None] * graph.vertices, Greedy(*graph).membership
    for level in range(1, 5):
        found = [(row["vertex"], row["community"], row["parent"]) for row in level_of(result, level)]
        assert found == list(zip(range(graph.vertices), labels, parents, strict=True))
        parents, labels = labels, split(graph, labels)


@settings(max_examples=15)
@given(graphs())
def test_drills_equal_the_oracles_and_level_two(graph):
    result = modmerge.run(rows_of(graph), resolution=graph.resolution, depth=2, refine=False)
    second, communities = level_of(result, 2), groups(Greedy(*graph).membership)
    for community in {0, len(communities) - 1}:
        members = communities[community]
        if (greedy := greedy_inside(graph, members)) is None:
            with pytest.raises(modmerge.InputError, match="no edge inside"):
                result.drill(community)
            continue
        drilled = result.drill(community)
        assert drilled.membership["vertex"].to_pylist() == members
        assert list(drilled.labels()) == greedy.membership == numbered([second[v]["community"] for v in members])
        merges = [(row["left_id"], row["right_id"]) for row in drilled.merges.to_pylist()]
        assert merges == [merge[:2] for merge in greedy.merges]
        assert drilled.modularity == pytest.approx(float(greedy.modularity))
        assert drilled.manifest["graph"]["self_loops"] == sum(a == b and a in members for a, b, _ in graph.edges)


def test_a_drill_is_an_ordinary_job(tmp_path, capfd):
    parent = modmerge.run(KARATE, tmp_path / "parent", resolution=0.9, refine=False)
    command = ["drill", str(parent.path), "-o", str(tmp_path / "part"), "--community"]
    assert execute([*command, "0"]) == 0
    assert str(parent.path) in capfd.readouterr().out
    manifest = modmerge.load(tmp_path / "part").manifest
    assert manifest["options"]["resolution"] == 0.9
    assert (manifest["inputs"][0]["run_id"], manifest["inputs"][0]["community"]) == (parent.manifest["run_id"], 0)
    assert execute([*command, "0"]) == 0
    assert "up to date" in capfd.readouterr().out
    assert execute([*command, "1"]) == 2
    assert "--overwrite" in capfd.readouterr().err
    assert execute([*command, "1", "--overwrite", "--resolution", "2", "--depth", "2"]) == 0
    part, inside = modmerge.load(tmp_path / "part"), parent.sets()[1]
    assert tables_of(part) == tables_of(
        modmerge.run([edge for edge in KARATE if set(edge) <= inside], resolution=2, refine=False)
    )
    assert len(part.levels) == 2 * len(inside)


def test_another_parent_of_the_same_graph_is_not_up_to_date(tmp_path):
    modmerge.run(KARATE).drill(0, tmp_path / "part")
    with refused(overwrite=True):
        modmerge.run(KARATE, resolution=3).drill(0, tmp_path / "part", resolution=1)


def test_refusals(tmp_path):
    parent = modmerge.run(KARATE, tmp_path / "parent")
    (tmp_path / "link").symlink_to(parent.path)
    for arguments, options, message in [
        ((4,), {}, "no community 4"),
        (("0",), {}, "whole number"),
        ((0, tmp_path / "link"), {"overwrite": True}, "drilled into"),
    ]:
        with pytest.raises(modmerge.InputError, match=message):
            parent.drill(*arguments, **options)
    with refused("unweighted"):
        parent.drill(0, unweighted=True)


def test_ids_and_labels_carry_over(tmp_path):
    parent = modmerge.run(nx.grid_2d_graph(6, 6))
    part = parent.drill(0)
    assert set().union(*part.sets()) == parent.sets()[0]
    assert list(part.labels() >= 0) == list(parent.labels() == 0)
    assert set().union(*part.drill(0).sets()) == part.sets()[0]
    (tmp_path / "g.net").write_text('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges\n2 3\n')
    assert modmerge.run(tmp_path / "g.net").drill(0).membership["label"].to_pylist() == ["b", "c"]
