"""The one place that quotes text, names and paths for DuckDB, and opens its connections."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import pyarrow as pa

from modmerge.runtime.batches import BATCH_ROWS, read_ahead
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.part_names import PARTS

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

_connections: WeakSet[DuckDBPyConnection] = WeakSet()


def literal(text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{text!a} is not valid UTF-8, which DuckDB needs; use another name") from None
    quoted = "'" + text.replace("'", "''") + "'"
    # The parser takes a NUL for the end of the statement.
    return "(" + quoted.replace("\0", "' || chr(0) || '") + ")" if "\0" in text else quoted


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def parquet_source(path: str | Path) -> str:
    """SQL for exactly this file, or its parts: `g[1]` is no glob, and a folder `source=9` is no column."""
    pattern, escapes = re.subn(r"[*?\[]", r"[\g<0>]", Path(path).absolute().as_posix())
    if is_in_parts := Path(path).is_dir():
        pattern += f"/{PARTS}"
    if (escapes or is_in_parts) and "\\" in pattern:  # in a glob, DuckDB takes it for a separator
        raise InputError(f"{path}: DuckDB cannot read a path with both a backslash and *, ? or [; use another name")
    return f"read_parquet({literal(pattern)}, hive_partitioning = false)"


def connect(
    threads: int | None = None, memory_bytes: int | None = None, temp_dir: Path | None = None
) -> DuckDBPyConnection:
    """A private in-memory database that downloads nothing. It spills into `temp_dir`, and without one not at all."""
    import duckdb

    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "temp_directory": "" if temp_dir is None else str(temp_dir.absolute()),
    }
    if threads is not None:
        config["threads"] = threads
    if memory_bytes is not None:
        config["memory_limit"] = f"{memory_bytes}B"
    connection = duckdb.connect(config=config)
    with suppress(duckdb.InvalidInputException):  # in Jupyter without ipywidgets it has no bar, and refuses this
        connection.execute("SET enable_progress_bar = false")
    _connections.add(connection)
    return connection


def interrupt_queries() -> None:
    """Stop whatever runs on the connections made by `connect`. May be called from any thread."""
    for connection in _connections.copy():
        with suppress(*with_duckdb("Error")):  # it is closed
            connection.interrupt()


def one_row(db: DuckDBPyConnection, query: str) -> tuple[Any, ...]:
    (row,) = db.execute(query).fetchall()
    return row


def stream(
    db: DuckDBPyConnection, query: str | DuckDBPyRelation, rows: int = BATCH_ROWS, ahead: bool = False
) -> Iterator[pa.RecordBatch]:
    """The answer in batches. The connection can run nothing else meanwhile."""

    def batches() -> Generator[pa.RecordBatch]:
        with (db.sql(query) if isinstance(query, str) else query).to_arrow_reader(rows) as reader:
            yield from reader

    with closing(batches()) as answer:  # a thread that waits for DuckDB's next batch hears no signal
        yield from read_ahead(answer, db.interrupt, ahead)


def register(db: DuckDBPyConnection, view: str, batches: list[pa.RecordBatch]) -> None:
    """A view that can be read once."""
    # Given a table rather than a bare stream, DuckDB would import pyarrow.dataset, and with it pandas.
    db.register(view, pa.Table.from_batches(batches).__arrow_c_stream__())


def append(db: DuckDBPyConnection, table: str, columns: dict[str, pa.Array], exists: bool = True) -> None:
    """Copy one batch into a table."""
    register(db, "batch", [pa.RecordBatch.from_arrays(list(columns.values()), list(columns))])
    db.execute(f"INSERT INTO {table} FROM batch" if exists else f"CREATE TABLE {table} AS FROM batch")
    db.unregister("batch")


def records(db: DuckDBPyConnection, query: str) -> list[dict[str, Any]]:
    """The whole answer, so the query must bound it."""
    answer = db.sql(query)
    return [dict(zip(answer.columns, row, strict=True)) for row in answer.fetchall()]


def is_128_bits(kind: object) -> bool:
    """Whether a DuckDB type is an integer that Arrow has no type for. As a decimal, half of UHUGEINT turns negative."""
    return str(kind) in ("HUGEINT", "UHUGEINT")


def projected(relation: DuckDBPyRelation, columns: list[int]) -> DuckDBPyRelation:
    """Select the columns at these positions from 0, with integers of 128 bits as text."""
    kinds = relation.types
    return relation.project(
        ", ".join(f"#{at + 1}::VARCHAR" if is_128_bits(kinds[at]) else f"#{at + 1}" for at in columns)
    )
