"""Files that raise no question, nights without edges, and the limits."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import modmerge
from modmerge.cli import execute


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, name="e.csv", **options):
    Path(name).write_text(text)
    return modmerge.run(name, quiet=True, **options)


def ids(result):
    return result.vertices["vertex"].to_pylist()


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("sender,receiver\na,b\nb,c\n", ["a", "b", "c"]),
        ("node1,node2\na,b\nb,c\n", ["a", "b", "c"]),
        ('"","A.b","C"\n"A b",0,1\n"C",1,0\n', ["A b", "C"]),
        ('"","V1","V2","V3"\n"1",0,1,1\n"2",1,0,1\n"3",1,1,0\n', [1, 2, 3]),
        ("a,b,c,d\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", ["a", "b", "c", "d"]),
        ("user_id,friend_id\n1,2\n2,3\n", [1, 2, 3]),
        ("node1,node2\nnode2,node3\n", ["node1", "node2", "node3"]),
        ("t,SourceNodeID,TargetNodeID\n7,a,b\n8,b,c\n", ["a", "b", "c"]),
        ("a,b,start_time,end_time\n1,2,7,8\n2,3,8,9\n", [1, 2, 3]),
        (",u,v\n0,0,1\n1,0,2\n2,1,2\n", [0, 1, 2]),
        ('"x" "y"\n"1" "a" "b"\n"2" "b" "c"\n', ["a", "b", "c"]),
        ("1 2 {1: {'a': 2}}\n2 3 {'weight': 2, (1, 2): []}\n", [1, 2, 3]),
        (":START_ID(U),:END_ID(I)\n1,2\n1,3\n", [1, 2, 3]),
        (":START_ID(U),:END_ID(I)\n1,1\n", ["I:1", "U:1"]),
        ("c a comment\np edge 3 1\ne 1 2\n", [1, 2, 3]),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', [0, 1]),
    ],
)
def test_what_is_ordinary_raises_none(text, wanted):
    assert ids(run(text)) == wanted


def test_a_separator_of_several_characters_may_stand_in_quotes():
    assert ids(run('a::"b::c"\n"b::c"::d:e\n', delimiter="::")) == ["a", "b::c", "d:e"]


def test_missing_ends_in_text_and_frames():
    frame = pd.DataFrame({"source": [1, 2, None], "target": [2, None, 4], "weight": [3, None, None]})
    for result in (modmerge.run(frame, assume="empty-ends"), run(frame.to_csv(na_rep="NA"))):
        assert (ids(result), result.edges["weight"].to_pylist()) == ([1, 2, 4], [3])


@pytest.mark.parametrize("shape", [(10, 20), (20, 10)])
def test_numbered_rows_and_columns_of_an_oblong_matrix_stay_apart(shape):
    result = run(pd.DataFrame(np.eye(*shape, dtype=int)).to_csv(), format="matrix", strict=False)
    assert (len(ids(result)), result.manifest["graph"]["self_loops"]) == (30, 0)
    assert "not square" in result.manifest["doubts"][-1]


def test_the_tables_tell_the_sides():
    result = run("source,target\n1,1\n", bipartite=True)
    assert result.membership["side"].to_pylist() == result.vertices["side"].to_pylist() == ["left", "right"]
    assert result.verify()["ok"]


def test_matrices_and_mixed_columns_in_frames():
    graph = nx.les_miserables_graph()
    assert modmerge.run(nx.to_pandas_adjacency(graph)).edges == modmerge.run(graph).edges
    table = pd.crosstab(pd.Series(["a", "a", "b"], name="who"), pd.Series(["x", "x", "y"], name="what"))
    assert modmerge.run(table).sets() == [{"a", "x"}, {"b", "y"}]
    mixed = pd.DataFrame({"source": [1, 2], "target": ["2", "3"]})
    assert modmerge.run(mixed).sets() == [{1, 2, "3"}]
    assert len(ids(modmerge.run(mixed, numeric_ids=False))) == 4


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("text", ["", "source,target\n"])
@pytest.mark.parametrize("flags", [["--no-refine"], ["--depth", "2", "--previous", "out"]])
def test_every_command_reads_a_night_without_edges(text, listed, flags):
    Path("e.csv").write_text(text)
    Path("v.csv").write_text("id\n1\n2\n")
    command = ["run", "e.csv", "-o", "out", *flags, *["--vertices", "v.csv"] * listed]
    assert (execute(command), execute([*command, "--allow-empty"])) == (2, 0)
    result = modmerge.load("out")
    assert (result.modularity, result.sets()) == (0, [{1}, {2}] * listed)
    for words in (
        "verify",
        "cut",
        "report -o r.html",
        "export -o g.graphml",
        "export -o g.nwk",
        *["explain 1"] * listed,
    ):
        name, *rest = words.split()
        assert execute([name, "out", *rest]) == 0, words
    assert len(result.vertex_scores) == 2 * listed and len(result.community_merges) == 0
    assert modmerge.run([(1, 2)], previous="out").verify()["ok"]


def test_the_limits_and_the_option_that_lifts_them():
    Path("blanks.gz").write_bytes(gzip.compress(b"1 2\n" + (b"#" * 4095 + b"\n") * 17_000, 6))
    Path("long.csv").write_text(f"source,target,note\n1,2,{'x' * (7 << 20)}\n")
    Path("deep.gml").write_text("graph [ edge [ source 1 target 2 ] " + "a [ " * 300 + "] " * 301)
    for name in ("blanks.gz", "long.csv", "deep.gml"):
        with pytest.raises(modmerge.InputError, match=r"limits.* lifts it"):
            modmerge.run(name)
        assert ids(modmerge.run(name, limits=False)) == [1, 2]
