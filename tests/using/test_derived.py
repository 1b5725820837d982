"""The dendrogram above the communities, the scores of vertices, and `explain`."""

import json
import re
import shutil
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings

import modmerge
import oracle
from graphs import graphs, rows_of
from modmerge.cli import execute

ROOT = Path(__file__).parents[2]
GRAPH = nx.les_miserables_graph()
GRAPH.add_edge("Valjean", "Valjean", weight=3)


@pytest.fixture(scope="module")
def result():
    return modmerge.run(GRAPH, refine=True, resolution=1.5, depth=2)


@settings(max_examples=25)
@given(graphs().filter(lambda graph: graph.terms.total < 2**50))
def test_the_merges_above_are_the_oracles_on_the_graph_of_communities(graph):
    result = modmerge.run(rows_of(graph), resolution=float(graph.resolution), max_size=4, quiet=True)
    labels, folded = result.labels().tolist(), {}
    for source, target, weight in graph.edges:
        pair = tuple(sorted((labels[source], labels[target])))
        folded[pair] = folded.get(pair, 0) + weight
    greedy = oracle.Greedy(max(labels) + 1, [(*pair, folded[pair]) for pair in sorted(folded)], graph.resolution)
    rows = result.community_merges.to_pylist()
    assert [(row["left_id"], row["right_id"], row["weight"]) for row in rows] == [
        (m.left_id, m.right_id, m.weight) for m in greedy.merges
    ]
    assert [row["modularity"] for row in rows] == pytest.approx([float(q) for q in greedy.scores[1:]], abs=1e-12)
    step = len(rows) // 2
    cut = result.cut(max(labels) + 1 - step, refined=True)["community"].to_pylist()
    assert cut == oracle.numbered([greedy.cut(step)[label] for label in labels])


def test_an_older_result_gets_them_on_demand(tmp_path):
    old = modmerge.load(shutil.copytree(ROOT / "tests/fixtures/format-1/modes/refine-previous", tmp_path / "old"))
    merges = old.community_merges.to_pylist()
    assert (merges[0]["merged_id"], merges[-1]["communities"]) == (
        old.manifest["next_community"],
        old.manifest["components"],
    )
    assert merges[0]["modularity"] - merges[0]["delta_q"] == pytest.approx(old.modularity)
    assert len(set(old.cut(7, refined=True)["community"].to_pylist())) == 7
    assert old.vertex_scores.num_rows == old.manifest["vertices"]


@pytest.mark.parametrize("column", ["left_id", "size", "weight", "modularity"])
def test_verify_finds_a_wrong_merge(result, tmp_path, column):
    copy, table = modmerge.load(shutil.copytree(result.path, tmp_path / "copy")), result.community_merges.to_pydict()
    table[column][1] += 100
    pq.write_table(pa.table(table), copy.path / "community_merges.parquet")
    assert [fault for fault in copy.verify()["faults"] if re.match("community_merges: .* at step 2", fault)]


def test_scores_and_explanations(result):
    sets, community = result.sets(), {row["vertex"]: row["community"] for row in result.membership.to_pylist()}
    for row in result.vertex_scores.to_pylist()[::6]:
        vertex, weights = row["vertex"], dict.fromkeys(range(len(sets)), 0)
        for _, other, weight in GRAPH.edges(vertex, data="weight"):
            weights[community[other]] += weight * (1 + (other == vertex))
        assert row["participation"] == pytest.approx(
            1 - sum((w / GRAPH.degree(vertex, "weight")) ** 2 for w in weights.values())
        )
        found = result.explain(vertex)
        assert row["internal_weight"] == found["internal_weight"] == weights.pop(row["community"])
        pulls = sorted((-weight, number) for number, weight in weights.items() if weight)
        assert [(-pull["weight"], pull["community"]) for pull in found["pulls"]] == pulls[:5]
        assert (-row["runner_up_weight"], row["runner_up"]) == (*pulls, (0, None))[0]
        for pull in found["pulls"]:
            moved = [
                members | {vertex} if at == pull["community"] else members - {vertex} for at, members in enumerate(sets)
            ]
            assert result.modularity - pull["cost"] == pytest.approx(
                nx.community.modularity(GRAPH, moved, resolution=1.5)
            )


def test_the_command(result, capsys):
    assert execute(["explain", str(result.path), "Valjean", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["neighbours"][0]["vertex"], found["degree"], len(found["levels"])) == ("Cosette", 164, 2)
    assert execute(["explain", str(result.path), "Valjean"]) == 0
    assert "Cosette, in community" in capsys.readouterr().out
    assert execute(["explain", str(result.path), "' OR true --"]) == 2
    assert "no vertex has the id" in capsys.readouterr().err


def test_a_cut_that_leaves_many_alone_names_the_better_way(capsys):
    result = modmerge.run(nx.star_graph(30), refine=False, quiet=True)
    result.cut(max_size=31)
    assert capsys.readouterr().err == ""
    result.cut(max_size=5)
    assert "leaves 26 vertices alone; `run --max-size 5`" in capsys.readouterr().err


def test_the_manuals_query_gives_graphrags_rows():
    (query,) = re.findall(r"```sql\n(WITH .*?)```", (ROOT / "docs" / "choosing.md").read_text(), re.DOTALL)
    rows = modmerge.run(GRAPH, split_above=8).sql(query).to_pylist()
    assert sorted(row["node"] for row in rows if row["is_final_cluster"]) == sorted(GRAPH)
    clusters = {row["cluster"]: row["level"] for row in rows}
    assert all(
        clusters.get(row["parent_cluster"], -1) == row["level"] - 1 == clusters[row["cluster"]] - 1 for row in rows
    )
