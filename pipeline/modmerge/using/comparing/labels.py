"""Known groups, from wherever the user keeps them, as one table of text."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.files.vertex_list import read_vertex_columns
from modmerge.reading.meaning.values import checked_ids, shown
from modmerge.reading.objects.ids import Ids
from modmerge.reading.opening.finding import find_parts
from modmerge.runtime.batches import BATCH_ROWS
from modmerge.runtime.batches.arrays import text_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.runtime.progress.reporters import NoticeReporter
from modmerge.runtime.sql import append, identifier, parquet_source
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.manifest import MANIFEST
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import spare_inputs
from modmerge.storage.result import StoredResult, same_run, table_file
from modmerge.using.comparing.label_columns import GROUP_NAMES, GroupColumn, id_column

Notice = Callable[[str], None]
# Ids and their labels, both as text.
Pairs = Iterator[tuple[pa.Array, pa.Array]]


@dataclass(frozen=True)
class Labels:
    """A file or table of known groups, with the column that holds them: a name, or a position from 1."""

    source: object
    column: str | int | None = None


def load_labels(
    db: duckdb.DuckDBPyConnection,
    source: object,
    table: str,
    notice: Notice | None = None,
    kind: type[GroupColumn] = GroupColumn,
) -> None:
    """Make `table` (vertex VARCHAR, label VARCHAR), one row a vertex. A vertex with an empty label has no row."""
    source, column = (source.source, source.column) if isinstance(source, Labels) else (source, None)
    asked = None if column is None else str(column)
    notice = notice or NoticeReporter().notice
    if result := as_result(source):
        _load_result(db, result, asked, identifier(table))
    elif isinstance(source, str | os.PathLike):
        _load_pairs(
            db, _file_pairs(source, kind(os.fsdecode(source), asked, notice), notice), os.fsdecode(source), table
        )
    else:
        name = f"<{type(source).__name__}>"
        _load_pairs(db, _object_pairs(source, name, asked, kind(name, asked, notice)), name, table)


def open_labels(source: object, output: Path | None) -> Labels:
    """A result is loaded only once, and no input may be the output."""
    labels = source if isinstance(source, Labels) else Labels(source)
    if result := as_result(labels):
        spare_inputs(result, output)
        return Labels(result, labels.column)
    if output and output.is_file() and isinstance(labels.source, str | os.PathLike):
        for part in find_parts([labels.source]):
            if output.resolve() == Path(part.source.name).resolve():
                raise InputError(f"{output} holds the labels that are being compared; give --output another name")
    return labels


def as_result(source: object) -> StoredResult | None:
    """The result that `source` is or names, if any."""
    if isinstance(source, Labels):
        return as_result(source.source)
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, StoredResult) else None
    if is_url(source):
        from modmerge.reading.opening.s3 import RemotePlace

        return open_result(source) if (RemotePlace(Url.parse(source)) / MANIFEST).kind() == "file" else None
    return open_result(source) if os.path.isfile(Path(source, MANIFEST)) else None  # noqa: PTH113 (it never raises)


def _load_result(db: duckdb.DuckDBPyConnection, result: StoredResult, asked: str | None, table: str) -> None:
    with same_run(result), table_file(result, "membership") as path:
        names = db.sql(f"FROM {parquet_source(path)}").columns
        (at,) = GroupColumn(str(result.path), asked or "community").candidates(names, names.index("vertex"))
        label = identifier(names[at])
        db.execute(
            f"CREATE TABLE {table} AS SELECT vertex::VARCHAR AS vertex, {label}::VARCHAR AS label "
            f"FROM {parquet_source(path)} WHERE {label} IS NOT NULL"
        )


def _load_pairs(db: duckdb.DuckDBPyConnection, pairs: Pairs, name: str, table: str) -> None:
    table, rows = identifier(table), identifier(f"{table}_rows")
    db.execute(f"CREATE TABLE {rows} (vertex VARCHAR, label VARCHAR)")
    for vertex, label in pairs:
        append(db, rows, {"vertex": vertex, "label": label})
    # Sorting text needs less memory than grouping it. A window without an order streams the rows as they were stored.
    db.execute(f"""
        CREATE OR REPLACE TABLE {rows} AS FROM {rows} WHERE label <> '' ORDER BY vertex, label;
        CREATE TABLE {table} AS FROM {rows}
            QUALIFY vertex IS DISTINCT FROM lag(vertex) OVER () OR label <> lag(label) OVER ();
        DROP TABLE {rows}
    """)
    twice = f"SELECT min(vertex) FROM (SELECT vertex FROM {table} QUALIFY vertex = lag(vertex) OVER ())"
    if clash := db.execute(f"FROM {table} WHERE vertex = ({twice}) ORDER BY label LIMIT 2").fetchall():
        (vertex, one), (_, other) = clash
        raise InputError(
            f"{name}: the vertex {shown(vertex)} has two labels, {shown(one)} and {shown(other)}; "
            "give each vertex one group"
        )
    if not db.execute(f"FROM {table} LIMIT 1").fetchall():
        raise InputError(f"{name} holds no labels; it needs a row for each vertex, with its id and its group")


def _file_pairs(path: str | os.PathLike[str], group: GroupColumn, notice: Notice) -> Pairs:
    with TemporaryDirectory(prefix="modmerge-labels-") as folder:
        numbers = count()
        for part in find_parts([path]):
            how: dict[str, Any] = {}
            held: list[str] = []
            context = Context(Options(), held.append, lambda: Path(folder, str(next(numbers))))
            for batch, (ids, *columns) in enumerate(read_vertex_columns(part.source, group.candidates, context, how)):
                labels = group.labels(columns)
                # The reader knows a header by the name of its ids, so it takes `user,group` for data.
                is_unsure = not batch and how.get("header") is False
                skip = int(is_unsure and labels[0].as_py().casefold() in GROUP_NAMES)
                while held:
                    text = held.pop(0)
                    if "--header" not in text:
                        notice(text)
                    elif not skip:
                        notice(f"{part.source.name}: the first row is read as data; a header must name the ids vertex")
                yield ids.cast(pa.string())[skip:], labels[skip:]


def _object_pairs(source: Any, name: str, asked: str | None, group: GroupColumn) -> Pairs:
    is_series = hasattr(source, "items") and getattr(source, "ndim", None) == 1
    if isinstance(source, Mapping) or is_series:
        if asked is not None:
            raise InputError(f"{name} has no columns to choose from; leave the column out")
        return _mapping_pairs(source.dropna() if is_series else source, name)
    if not hasattr(source, "__arrow_c_stream__"):
        raise InputError(
            "groups must be a result, a path, a mapping from vertex to group, or a table of the two, "
            f"not {type(source).__name__}"
        )
    if hasattr(source, "reset_index") and source.index.name not in (None, *source.columns):
        source = source.reset_index()  # pandas does not give Arrow an index of evenly spaced ids
    return _table_pairs(source, name, group)


def _mapping_pairs(source: Mapping[Any, Any], name: str) -> Pairs:
    ids, groups = Ids(), Ids()

    def text(vertex: object, label: Any) -> str:
        if isinstance(label, list | set | dict):
            raise InputError(
                f"{name}: {shown(str(vertex))} maps to a {type(label).__name__}; map a vertex to one group"
            )
        return "" if label in (None, "") or label != label else groups.text(label)

    items = iter(source.items())
    while batch := list(islice(items, BATCH_ROWS)):
        yield text_column(ids.text(vertex) for vertex, _ in batch), text_column(text(*item) for item in batch)


def _table_pairs(source: object, name: str, group: GroupColumn) -> Pairs:
    done = 0

    def where(row: int) -> str:
        return f"{name}, row {done + row + 1}"

    try:
        batches = pa.RecordBatchReader.from_stream(source)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} is no table with one type a column: {error}") from None
    at = id_column(batches.schema.names)
    others = group.candidates(batches.schema.names, at)
    for batch in filter(len, batches):
        try:
            ids = checked_ids(batch.column(at), "vertex", where)
        except InputError as error:  # its advice is about edges
            raise InputError(f"{str(error).rpartition(';')[0] or error}; name the column of ids vertex") from None
        yield ids.cast(pa.string()), group.labels([batch.column(other) for other in others])
        done += len(batch)
