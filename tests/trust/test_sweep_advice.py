"""A sweep never recommends a trivial result, and says where to look if it has only those."""

import networkx as nx
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.using.comparing.steadiness import steadiest

CLIQUES = nx.ring_of_cliques(12, 4)


def test_the_resolutions_of_one_giant_community_are_not_steadiest(shared, tmp_path):
    edges = shared / "data" / "graphs" / "eu-core.edges"
    rows = modmerge.sweep(edges, tmp_path, [0.02, 0.05, 0.1, 1, 2], dendrogram=False, quiet=True).to_pylist()
    assert [row["ruled_out"] for row in rows] == ["giant"] * 3 + [None] * 2
    assert [row["steadiest"] for row in rows] == [False] * 3 + [True] * 2


@pytest.mark.parametrize(
    ("graph", "resolutions", "flaws", "advice"),
    [
        (CLIQUES, "0.001,0.002", ["giant", "giant"], "--resolutions upwards, above 0.002"),
        (CLIQUES, "100,200", ["alone", "alone"], "--resolutions downwards, below 100"),
        (CLIQUES, "0.001,100", ["giant", "alone"], "--resolutions between 0.001 and 100"),
        (nx.gnm_random_graph(500, 1500, seed=1), "1,2", ["chance", "chance"], "may have no communities"),
    ],
)
def test_if_none_is_left_it_says_which_way_to_go(tmp_path, capsys, graph, resolutions, flaws, advice):
    nx.write_edgelist(graph, edges := tmp_path / "g.txt", data=False)
    assert execute(["sweep", str(edges), "-o", str(tmp_path / "sweep"), "--resolutions", resolutions, "--quiet"]) == 0
    assert advice in capsys.readouterr().out.splitlines()[-1]
    table = modmerge.sweep(edges, tmp_path / "sweep", resolutions)
    assert advice.removeprefix("--") in capsys.readouterr().err
    assert (table["ruled_out"].to_pylist(), table["steadiest"].to_pylist()) == (flaws, [False, False])


@pytest.mark.parametrize(
    ("agreements", "flaws", "marked"),
    [
        ([1, 0.9, 0.895, 1], ["giant", None, None, None, "alone"], [1, 2, 3]),
        ([0.2, 0.3], ["giant", None, "alone"], [1]),
        ([0.5, 0.4, 0.6], [None, "chance", "chance", None], [3]),
        ([], [None], []),
    ],
)
def test_the_steadiest_of_those_that_are_left(agreements, flaws, marked):
    assert list(steadiest(agreements, flaws)) == marked
