"""Vertices get the same numbers when DuckDB has too little memory to group their ids."""

import duckdb
import pyarrow.parquet as pq
import pytest

import modmerge
from modmerge.staging import numbering

PAJEK = '*Vertices 4\n1 "one"\n3 "three"\n4 "alone"\n*Edges\n1 2\n2 3\n3 1\n'


@pytest.mark.parametrize("batch_rows", [1, 3, 1000])
@pytest.mark.parametrize(
    ("name", "text", "vertices"),
    [
        ("text.csv", "source,target\nb,é\n007,7\nb,7\nb,B\nb,b\nb,é\n", ["007", "7", "B", "b", "é"]),
        ("sparse.csv", "source,target\n9000000,-5\n0,-5\n0,9000000\n", [-5, 0, 9000000]),
        ("labelled.net", PAJEK, [1, 2, 3, 4]),
    ],
)
def test_sorting_takes_over_from_grouping(tmp_path, monkeypatch, batch_rows, name, text, vertices):
    monkeypatch.setattr("modmerge.staging.small.MOST_ROWS", 0)
    (edges := tmp_path / name).write_text(text, encoding="utf-8")
    modmerge.stage(edges, tmp_path / "grouped")
    store, refused = numbering._store, []

    def short_of_memory(db, scratch, view, query):
        if "GROUP BY" in query:
            refused.append(view)
            raise duckdb.OutOfMemoryException("could not allocate block")
        return store(db, scratch, view, query)

    monkeypatch.setattr(numbering, "_store", short_of_memory)
    monkeypatch.setattr("modmerge.runtime.sql.BATCH_ROWS", batch_rows)
    modmerge.stage(edges, tmp_path / "sorted")
    assert refused
    assert pq.read_table(tmp_path / "sorted" / "vertices.parquet")["vertex"].to_pylist() == vertices
    for table in ("vertices.parquet", "edges.parquet"):
        assert pq.read_table(tmp_path / "sorted" / table) == pq.read_table(tmp_path / "grouped" / table)
