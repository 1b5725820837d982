"""A result's tables as DuckDB views, for users' queries and our own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import duckdb
import pyarrow as pa

from modmerge.errors import InputError, ResourceError
from modmerge.manifest import ALL_FILES, TABLES, read_manifest, tables_in
from modmerge.resources import query_budget
from modmerge.sql import connect, identifier, parquet_source

if TYPE_CHECKING:
    from modmerge.result import Result


@contextmanager
def open_views(result: "Result") -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with one view for each table. Leaving the block checks that they were all of this run."""
    budget = query_budget()
    with (
        same_run(result),
        TemporaryDirectory(prefix="modmerge-sql-") as spill,
        connect(budget.threads, budget.database_bytes, Path(spill)) as connection,
    ):
        for table in tables_in(result.manifest):
            with table_file(result, table) as path:
                connection.execute(f"CREATE VIEW {identifier(table)} AS FROM {parquet_source(path)}")
        yield connection


@contextmanager
def open_query(result: "Result", query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """A user's query, ready to be streamed within the block."""
    from modmerge.exploring.cutting import add_macros  # which builds on this module

    with open_views(result) as connection, query_failures():
        if not connection.extract_statements(query):
            raise InputError(f"the query is empty; the tables are {', '.join(TABLES)}")
        if "cut_" in query.lower():  # other queries need not wait for them, and must work on a damaged result
            add_macros(connection, result.manifest)
        yield connection.sql(_without_ending(query))


@contextmanager
def query_failures() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise  # from the caller's own writing: a query that fails mid-stream is an OSError without a number
        raise _query_error(error) from None


def spare_result(result: "Result", output: Path | None) -> None:
    """Refuse an output that would replace one of the result's own files."""
    if output is not None and output.resolve() in {(result.path / name).resolve() for name in ALL_FILES}:
        raise InputError(f"{output} is part of the result; give --output another name")


def _without_ending(query: str) -> str:
    """DuckDB nests the text in a subquery, where a semicolon with a comment after it is an error."""
    text = query.encode()
    for start, _ in reversed(duckdb.tokenize(query)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif text[start : start + 2] not in (b"--", b"/*"):
            break
    return text.decode()


def _query_error(error: Exception) -> Exception:
    text = str(error).strip()
    if isinstance(error, MemoryError) or text.startswith("Out of Memory") or "No space left on device" in text:
        return ResourceError(f"the query ran out of memory or disk: {text.splitlines()[0]}")
    if text.startswith("Catalog Error: Table"):
        text = f"{text.splitlines()[0]} The tables are {', '.join(TABLES)}."
    return InputError(f"the query failed: {text}")


@contextmanager
def table_file(result: "Result", table: str) -> Iterator[Path]:
    path = result.path / f"{table}.parquet"
    if not path.is_file():
        raise InputError(f"{path} is missing; make the result again with --overwrite")
    try:
        yield path
    except (MemoryError, duckdb.OutOfMemoryException):
        raise ResourceError(f"out of memory while reading {path}; use sql() to read a part of it") from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None


@contextmanager
def same_run(result: "Result") -> Iterator[None]:
    """A run id never comes back, so one that is the same before and after the block was the same throughout."""

    def check() -> None:
        if read_manifest(result.path)["run_id"] != result.manifest["run_id"]:
            raise InputError(f"{result.path} was replaced by another run since it was loaded; load it again")

    check()
    try:
        yield
    except InputError:
        check()  # the likelier cause
        raise
    check()
