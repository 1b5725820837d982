"""Cuts equal the oracle's, by the command, by the macros and by the SQL in the manual."""

import re
import sqlite3
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmerge
from graphs import graphs, rows_of
from modmerge.cli import execute
from oracle import Greedy, numbered

KARATE = nx.karate_club_graph()
MANUAL = (Path(__file__).parents[2] / "docs" / "results.md").read_text()


@pytest.fixture(scope="module")
def karate():
    return modmerge.run(list(KARATE.edges), depth=2, refine=False)


@pytest.fixture(scope="module")
def apart():
    return modmerge.run([(0, 1), (2, 3), (4, 5)], refine=False)


def limited(greedy, most):
    """Each vertex's last node, up to the best step, that is small enough."""
    labels = list(greedy.cuts[0])
    for cut in greedy.cuts[: greedy.best_step + 1]:
        sizes = Counter(cut)
        labels = [node if sizes[node] <= most else old for node, old in zip(cut, labels, strict=True)]
    return numbered(labels)


@settings(max_examples=15)
@given(graphs(most=25), st.data())
def test_cuts_equal_the_oracles(graph, data):
    greedy, result = Greedy(*graph), modmerge.run(rows_of(graph), resolution=graph.resolution, refine=False)
    step, most = data.draw(st.integers(0, len(greedy.merges))), data.draw(st.integers(1, 8))
    for name, value, expected in [
        ("step", step, greedy.cut(step)),
        ("communities", graph.vertices - step, greedy.cut(step)),
        ("max_size", most, limited(greedy, most)),
    ]:
        cut = result.cut(**{name: value})
        assert cut["community"].to_pylist() == expected
        assert result.sql(f"FROM cut_{name}({value})").equals(cut)
    assert result.cut().to_pydict() == result.membership.to_pydict()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"communities": 2}, "has 3 components"),
        ({"communities": 7}, "from 3 to 6, not 7"),
        ({"step": 4}, "from 0 to 3, not 4"),
        ({"step": -1}, "from 0 to 3"),
        ({"max_size": 0}, "at least 1"),
        ({"step": 1.5}, "whole number"),
        ({"step": 1, "max_size": 2}, "only one"),
    ],
)
def test_a_cut_that_does_not_exist_is_refused(apart, asked, message):
    with pytest.raises(modmerge.InputError, match=message) as refused:
        apart.cut(**asked)
    assert {option.name for option in refused.value.options} >= asked.keys()


@pytest.mark.parametrize(
    "call", ["cut_communities(2)", "cut_step(4)", "cut_step(1.5)", "cut_step(NULL)", "cut_max_size(0)"]
)
def test_the_macros_refuse_it_too(apart, call):
    with pytest.raises(modmerge.InputError, match="needs a whole number"):
        apart.sql(f"FROM {call}")


def test_the_command_writes_csv_with_labels_and_spares_the_result(tmp_path, capfd):
    (tmp_path / "g.net").write_text('*Vertices 3\n1 "a,b"\n2 "c"\n3 "d"\n*Edges\n2 3\n')
    folder = str(modmerge.run(tmp_path / "g.net", tmp_path / "r", depth=2, refine=False).path)
    capfd.readouterr()
    assert execute(["cut", folder, "--communities", "2"]) == 0
    assert capfd.readouterr() == ('vertex,community,vertex_id,label\n1,1,0,"a,b"\n2,0,1,c\n3,0,2,d\n', "")
    assert execute(["cut", folder, "--step", "9", "-o", str(tmp_path / "cut.csv")]) == 2
    assert not (tmp_path / "cut.csv").exists()
    for command in (["cut", folder], ["sql", folder, "SELECT 1"]):
        assert execute([*command, "-o", f"{folder}/levels.parquet"]) == 2
        assert "part of the result" in capfd.readouterr().err


def test_the_cut_of_a_refined_result_says_that_it_is_the_greedys(tmp_path, capfd):
    result = modmerge.run([(0, 1)], tmp_path / "r", refine=True)
    assert execute(["cut", str(result.path), "--step", "1"]) == 0
    assert "greedy's dendrogram" in capfd.readouterr().err


def test_every_query_in_the_manual(karate):
    queries = dict(re.findall(r"```sql\n-- (.*?)\n(.*?)```", MANUAL, re.DOTALL))
    assert len(queries) == MANUAL.count("```sql")
    other = sqlite3.connect(":memory:")
    for name in ("vertices", "merges"):
        table = getattr(karate, name)
        other.execute(f"CREATE TABLE {name} ({', '.join(table.column_names)})")
        other.executemany(f"INSERT INTO {name} VALUES ({','.join('?' * table.num_columns)})", rows(table))

    def answer(title, portable=False):
        query = queries.pop(title)
        found = rows(karate.sql(query))
        assert not portable or other.execute(query).fetchall() == found
        return found

    labels = karate.labels()
    assert answer("The sizes of two groups") == [(0, 17), (1, 17)]
    assert answer("The cut after 30 joins", portable=True) == rows(karate.cut(step=30))
    runs = answer("At most 10 vertices each, where best_step is 31", portable=True)
    assert numbered([run for _, run in runs]) == karate.cut(max_size=10)["community"].to_pylist()
    assert answer("The three members of highest degree in each community") == [
        (community, vertex, KARATE.degree[vertex])
        for community, members in enumerate(karate.sets())
        for vertex in sorted(members, key=lambda v: (-KARATE.degree[v], v))[:3]
    ]
    assert set(answer("The edges between communities")) == {
        (a, b, 1) for a, b in KARATE.edges if labels[a] != labels[b]
    }
    assert max(answer("Q against the number of communities"), key=lambda row: row[1]) == (3, karate.modularity)
    parts = answer("The parts of community 0, after --depth 2")
    assert [size for _, size in parts] == karate.drill(0).communities["size"].to_pylist()
    assert not queries
    other.close()


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]
