"""`--query` and DuckDB databases."""

import duckdb
import pytest
from test_inputs import PATH, put, staged

from modmerge.cli import execute
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("edges", "table"), [("e.csv", "edges"), ("e.csv", "input"), (None, "'e.csv'")])
def test_text_keeps_its_ids_and_has_numbers(tmp_path, edges, table):
    put(tmp_path, {"e.csv": "a,b,cost\n" + "1,2,0.5\n" * 30_000 + "7,007,2.5\n"})
    query = f"SELECT a, b, cost * 2 AS w FROM {table} WHERE cost > 1 AND a <> b;"
    assert staged(edges, query=query, weight="w", numeric_ids=False) == [("007", "7", 5)]


@pytest.mark.parametrize(("edges", "table"), [("d", "edges"), (None, "'d/*/*/p'")])
def test_partitions_are_columns(tmp_path, edges, table):
    put(tmp_path, {f"d/source=9/day={day}/p": {"source": [day], "target": [day + 1]} for day in (1, 2, 10)})
    assert staged(edges, query=f"FROM {table} WHERE day < 3") == PATH


def test_a_database_is_read_and_left_as_it_is(tmp_path):
    with duckdb.connect("my.db") as db:
        db.execute("CREATE TABLE links AS FROM (VALUES (1, 2), (2, 3)) t(a, b)")
    assert staged("my.db") == PATH
    with duckdb.connect("my.db") as db:
        db.execute("CREATE TABLE people AS SELECT 1 AS a")
    before = (tmp_path / "my.db").read_bytes()
    with pytest.raises(InputError, match="links, people") as caught:
        staged("my.db")
    assert caught.value.options == [Option("query", "FROM name")]
    assert staged("my.db", query="FROM links SEMI JOIN people USING (a)") == PATH[:1]
    assert (tmp_path / "my.db").read_bytes() == before


@pytest.mark.parametrize(
    "query",
    [
        "",
        "SELEC 1",
        "FROM nowhere",
        "FROM 'no.csv'",
        "FROM read_parquet('no.parquet')",
        "SELECT 1",
        "SELECT 1, 2; SELECT 3, 4",
        "COPY (SELECT 1, 2) TO 'x.csv'",
        "SELECT i, if(i < 900000, '1', 'x')::INT FROM range(1000000) t(i)",
    ],
)
def test_a_bad_query_is_bad_input(query, capsys):
    assert execute(["stage", "--query", query, "-o", "graph"]) == 2
    assert "Traceback" not in capsys.readouterr().err


def test_duckdbs_own_guessing_is_a_question(tmp_path, capsys):
    put(tmp_path, {"e.csv": "a,b\n1,2\n"})
    assert execute(["stage", "--query", "FROM read_csv('e.csv')", "-o", "graph"]) == 2
    assert "all_varchar" in capsys.readouterr().err
