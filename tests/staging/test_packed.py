"""Rows that were packed count in full when a later batch sends them the general way."""

import pytest

import modmerge

FIRST = "source,target\n1,2\n2,1\n2,2\n2,2\n2,3\n"


@pytest.mark.parametrize("last", [4, -4, 2**30, 2**40, "x"])
@pytest.mark.parametrize(("self_loops", "edges", "repeats"), [("keep", 4, 2), ("drop", 3, 1)])
def test_counts_and_vertices(tmp_path, monkeypatch, last, self_loops, edges, repeats):
    monkeypatch.setattr("modmerge.staging.small.MOST_ROWS", 0)
    (tmp_path / "a.csv").write_text(FIRST)
    (tmp_path / "b.csv").write_text(f"source,target\n3,{last}\n")
    result = modmerge.run([tmp_path / "a.csv", tmp_path / "b.csv"], self_loops=self_loops)
    graph = result.manifest["graph"]
    assert (graph["rows"], graph["self_loops"], graph["repeats"], result.manifest["edges"]) == (6, 2, repeats, edges)
    assert result.vertices["vertex"].to_pylist() == (["1", "2", "3", "x"] if last == "x" else sorted([1, 2, 3, last]))
