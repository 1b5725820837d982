"""Known groups, from wherever the user keeps them, as one table of text."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import duckdb

from modmerge.reading.base import Doubt
from modmerge.reading.meaning.values import shown
from modmerge.reading.objects.ids import Ids
from modmerge.reading.opening.finding import find_parts
from modmerge.runtime.batches import BATCH_ROWS
from modmerge.runtime.batches.arrays import text_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.options.calls import from_python
from modmerge.runtime.progress.reporters import NoticeReporter
from modmerge.runtime.sql import append, identifier, literal, one_row, parquet_source
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.manifest import MANIFEST
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import spare_inputs
from modmerge.storage.result import StoredResult, same_run, table_file
from modmerge.using.comparing.label_columns import GroupColumn, IdColumn, Notice
from modmerge.using.comparing.label_tables import LabelTable, Pairs

_COLUMN_FLAG = re.compile(r"""--(id|label|name)-column(?: (\d+\b|(?:'[^'\n]*'|"[^"\n]*")+))?""")


@dataclass(frozen=True)
class Labels:
    """A file or table of known groups, with the columns of the groups and of the ids: names, or positions from 1."""

    source: object
    column: str | int | None = None
    id_column: str | int | None = None


def load_labels(
    db: duckdb.DuckDBPyConnection,
    source: object,
    table: str,
    notice: Notice | None = None,
    kind: type[GroupColumn] = GroupColumn,
    known: str | None = None,
    encoding: str | None = None,
) -> str | None:
    """Make `table` (vertex VARCHAR, label VARCHAR), one row a vertex. A vertex with an empty label has no row.

    `known` is SQL for a table whose `vertex` shows which column holds the ids. Without it, the answer is a digest of
    the other columns that may, if there are any.
    """
    labels = source if isinstance(source, Labels) else Labels(source)
    source, asked, asked_ids = (
        labels.source,
        *(None if c is None else str(c) for c in (labels.column, labels.id_column)),
    )
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"

    def count_known(texts: list[str]) -> int:
        listed = ", ".join(literal(text) for text in texts if "\0" not in text) or "NULL"
        return int(one_row(db, f"SELECT count(*) FROM {known} WHERE vertex::VARCHAR IN ({listed})")[0])

    say = notice or tell
    ids = IdColumn(name, asked_ids, count_known if known else None, say)
    reader = LabelTable(ids, kind(name, asked, say), say, encoding)
    try:
        if result := as_result(source):
            _load_result(db, result, asked, identifier(table))
        elif isinstance(source, str | os.PathLike):
            _load_pairs(db, reader.of_files(source), name, table)
        else:
            _load_pairs(db, _object_pairs(source, name, asked or asked_ids, reader), name, table)
    except InputError as error:
        raise InputError(_worded(str(error))) from None
    return reader.rivals_digest


def tell(text: str) -> None:
    """A notice of a command that has no --encoding."""
    is_unsettled = isinstance(text, Doubt) and "encoding" in text.ways[0]
    NoticeReporter().notice(_worded(text.partition("; ")[0] if is_unsettled else text))


def _worded(text: str) -> str:
    """In Python, `Labels` names the columns."""

    def argument(found: re.Match[str]) -> str:
        value = repr(shlex.split(found[2])[0]) if found[2] else "..."
        return f"Labels(source, {'id_column' if found[1] == 'id' else 'column'}={value})"

    return _COLUMN_FLAG.sub(argument, text) if from_python.get() else text


def open_labels(source: object, output: Path | None) -> Labels:
    """A result is loaded only once, and no input may be the output."""
    labels = source if isinstance(source, Labels) else Labels(source)
    if result := as_result(labels):
        spare_inputs(result, output)
        return replace(labels, source=result)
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
            f"CREATE OR REPLACE TABLE {table} AS SELECT vertex::VARCHAR AS vertex, {label}::VARCHAR AS label "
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
        CREATE OR REPLACE TABLE {table} AS FROM {rows}
            QUALIFY vertex IS DISTINCT FROM lag(vertex) OVER () OR label <> lag(label) OVER ();
        DROP TABLE {rows}
    """)
    twice = f"SELECT min(vertex) FROM (SELECT vertex FROM {table} QUALIFY vertex = lag(vertex) OVER ())"
    if clash := db.execute(f"FROM {table} WHERE vertex = ({twice}) ORDER BY label LIMIT 2").fetchall():
        (vertex, one), (_, other) = clash
        raise InputError(
            f"{name}: the vertex {shown(vertex)} has two labels, {shown(one)} and {shown(other)}; "
            "give each vertex one group, or name the column of ids with --id-column"
        )
    if not db.execute(f"FROM {table} LIMIT 1").fetchall():
        raise InputError(f"{name} holds no labels; it needs a row for each vertex, with its id and its group")


def _object_pairs(source: Any, name: str, asked: str | None, reader: LabelTable) -> Pairs:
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
    return reader.of_object(source, name)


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
