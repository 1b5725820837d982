"""Refuse a query that has DuckDB itself read the files of a lakehouse table."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from modmerge.reading.opening.finding import place_of
from modmerge.reading.opening.raw_files import RawFileGuard
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.sql import literal, one_row
from modmerge.runtime.urls import is_url

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_READS_FILES = re.compile(r"read_.*|parquet_scan|query_table", re.IGNORECASE)


def refuse_raw_files(db: DuckDBPyConnection, node: dict[str, Any]) -> list[str]:
    """Check one node of a query's syntax tree, and give its files. DuckDB expands the names, as its globs differ."""
    guard, files = RawFileGuard(), []
    for name in _names(db, node):
        pattern = name.removeprefix("file://")
        if not pattern or is_url(pattern):  # DuckDB has no extension with which to read one
            continue
        # Given a folder, it reads the files beneath.
        for glob in (pattern, f"{pattern}/**") if place_of(pattern).kind() == "folder" else (pattern,):
            for (file,) in db.execute(f"FROM glob({literal(glob)})").fetchall():
                guard.check(place_of(file))
                files.append(file)
    return files


def _names(db: DuckDBPyConnection, node: dict[str, Any]) -> Iterator[str]:
    if node.get("type") == "BASE_TABLE" and node["schema_name"]:  # FROM part.parquet
        yield f"{node['schema_name']}.{node['table_name']}"
    elif node.get("type") == "TABLE_FUNCTION" and _READS_FILES.fullmatch(node["function"].get("function_name", "")):
        for argument in node["function"]["arguments"][:1]:
            value = _value_of(db, argument["expression"])
            yield from (name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str))


def _value_of(db: DuckDBPyConnection, expression: dict[str, Any]) -> object:
    if expression["class"] == "COLUMN_REF":  # read_parquet("part.parquet")
        return ".".join(expression["column_names"])
    select = json.loads(one_row(db, "SELECT json_serialize_sql('SELECT 1')")[0])
    select["statements"][0]["node"]["select_list"] = [expression]
    with suppress(*with_duckdb("BinderException")):  # the query itself will fail, in DuckDB's own words
        return one_row(db, one_row(db, f"SELECT json_deserialize_sql({literal(json.dumps(select))})")[0])[0]
    return None
