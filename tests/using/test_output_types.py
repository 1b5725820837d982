"""Every type of DuckDB's, in every format of `sql`."""

import json

import duckdb
import pytest

import modmerge
from modmerge.cli import execute

NESTED = (
    "[INTERVAL 1 DAY] a, {x: INTERVAL 1 DAY} b, MAP {1: '101'::BIT} c, NULL d, [NULL] e, '{}'::JSON f, 1::VARIANT g"
)
QUERY = f"SELECT * REPLACE (hugeint // 10 AS hugeint), {NESTED} FROM test_all_types()"


@pytest.fixture(autouse=True)
def _result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modmerge.run([(1, 2)], "r", refine=False)


@pytest.mark.parametrize("ending", ["csv", "json", "parquet", "txt", "xlsx"])
def test_every_type_is_written(ending, tmp_path):
    assert execute(["sql", "r", QUERY, "-o", f"out.{ending}"]) == 0
    if ending == "json":
        assert [len(row) for row in json.loads((tmp_path / "out.json").read_text())] == [
            len(duckdb.sql(QUERY).columns)
        ] * 3


def test_an_integer_too_long_for_parquet_is_refused(tmp_path):
    assert execute(["sql", "r", f"SELECT {10**38}::HUGEINT", "-o", "out.parquet"]) == 2
    assert not (tmp_path / "out.parquet").exists()


def test_parquet_keeps_every_value():
    assert execute(["sql", "r", QUERY, "-o", "out.parquet"]) == 0
    tables = [duckdb.sql(f"SELECT COLUMNS(*)::VARCHAR FROM ({query})") for query in (QUERY, "FROM 'out.parquet'")]
    wanted, found = (dict(zip(table.columns, zip(*table.fetchall(), strict=True), strict=True)) for table in tables)
    assert {name for name in wanted if wanted[name] != found[name]} == {"geometry", "tuple"}
    # These two are WKB, and a struct with names.
    rest = "SELECT {}::VARCHAR, {} FROM ({})"
    wanted = duckdb.sql(rest.format("geometry", "tuple", QUERY)).fetchall()
    found = duckdb.sql(rest.format("ST_GeomFromWKB(geometry)", "tuple", "FROM 'out.parquet'")).fetchall()
    assert [(shape, pair and tuple(pair.values())) for shape, pair in found] == wanted
