"""`verify` checks the sides, the listed vertices and the counts of an update, even where the checksums hold."""

import json
import shutil

import duckdb
import pyarrow.parquet as pq
import pytest

import modmerge
from sealing import seal

PAIRS = [("a", "x"), ("a", "y"), ("b", "y"), ("c", "z")]


def faults(folder, table=None, query=None, **changes):
    if table:
        path = folder / f"{table}.parquet"
        pq.write_table(duckdb.read_parquet(str(path)).query("t", query).to_arrow_table(), path)
    seal(folder, json.loads((folder / "manifest.json").read_text()) | changes)
    return modmerge.load(folder).verify()["faults"]


@pytest.mark.parametrize("side", ["'right'", "NULL", "'up'"])
def test_an_altered_side(side, tmp_path):
    modmerge.run(PAIRS, tmp_path, bipartite=True, refine=False)
    assert faults(tmp_path) == []
    query = f"SELECT * REPLACE (if(vertex_id = 0, {side}, side) AS side) FROM t"
    assert faults(tmp_path, "vertices", query) == ["vertices: side is wrong at vertex_id 0"]


def test_a_side_that_no_edge_gives(tmp_path):
    (tmp_path / "g.net").write_text('*Vertices 3\n1 "a"\n2 "b"\n3 "left:c"\n*Edges\n1 2\n')
    modmerge.run(tmp_path / "g.net", out := tmp_path / "out", objective="two-mode")
    assert faults(out) == []
    assert len(faults(out, "vertices", "SELECT * REPLACE (coalesce(side, 'left') AS side) FROM t")) == 1


@pytest.mark.parametrize(
    "query",
    ["FROM t UNION ALL SELECT 'stranger'", "FROM t WHERE vertex <> 'alone'", "SELECT vertex AS id FROM t", None],
)
def test_an_altered_list_of_vertices(query, tmp_path):
    (tmp_path / "v.csv").write_text("id\na\nalone\n")
    (tmp_path / "e.csv").write_text("source,target\na,b\nb,c\n")
    result = modmerge.run(tmp_path / "e.csv", out := tmp_path / "out", vertices=tmp_path / "v.csv", refine=False)
    assert "declared" in result.verify()["passed"]
    if query is None:
        (out / "declared.parquet").unlink()
    found = faults(out, "declared", query) if query else result.verify()["faults"]
    assert [fault.partition(":")[0] for fault in found] == ["declared"]


@pytest.fixture(scope="module")
def updated():
    return modmerge.run(PAIRS, refine=False).update(add=[("a", "new"), ("a", "b")], remove=[("c", "z")])


@pytest.mark.parametrize(
    "key", ["added_edges", "removed_edges", "reweighted_edges", "added_vertices", "removed_vertices"]
)
def test_an_altered_count_of_an_update(updated, key, tmp_path):
    shutil.copytree(updated.path, out := tmp_path / "out")
    update = updated.manifest["update"]
    assert faults(out) == []
    assert [f"update.{key}" in fault for fault in faults(out, update=update | {key: update[key] + 1})] == [True]
