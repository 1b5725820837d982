"""Reads a table of attributes. Its ids, its header and its dialect are settled as those of a label file are."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.runtime.batches.arrays import to_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option, Text
from modmerge.runtime.progress import Reporter
from modmerge.runtime.sql import append, one_row
from modmerge.storage.result import StoredResult
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_objects import is_positional, order_of
from modmerge.using.comparing.label_tables import LabelOptions, LabelTable, Rows
from modmerge.using.comparing.label_values import Notice
from modmerge.using.comparing.labels import (
    as_result,
    drop_missing_ids,
    name_of,
    open_labels,
    repeatable,
    rows_of,
    settled,
)


def load_attributes(db: DuckDBPyConnection, result: StoredResult, source: object, reporter: Reporter) -> list[str]:
    """Make the tables `described` (row, community) and `cells` (row, attribute, text), and give the columns' names.

    An `attribute` is a place in that list. An empty cell has no row.
    """
    with TemporaryDirectory(prefix="modmerge-labels-") as folder:
        given = repeatable(open_labels(source, None), Path(folder, "attributes"))
        name, known = name_of(given.source), KnownIds(db, "vertices")
        if as_result(given):
            raise InputError(f"{name} is a result, and not a table of attributes; `modmerge compare` takes two results")
        order = order_of(result) if is_positional(given.source) else None

        def attempt(options: LabelOptions) -> tuple[list[str], list[Text]]:
            notices: list[Text] = []
            reader = LabelTable(options, "attributes", known, notices.append)
            columns = _load_cells(db, rows_of(given.source, options, reader, order), name, notices.append)
            drop_missing_ids(db, "attribute_rows", name, notices.append)
            known.respell("attribute_rows", name, options.assumes("left-ids"), notices.append)
            _match_rows(db, columns, _with_ids(name, reader.id_names), result.manifest.graph.vertices, notices.append)
            return columns, notices

        (columns, notices), assumed = settled(given, attempt)
    for text in (*assumed, *notices):
        reporter.notice(text)
    return columns


def _with_ids(name: str, id_columns: list[str]) -> str:
    return f"{name}, by the ids in column {', '.join(map(shown, id_columns))}" if id_columns else name


def _load_cells(db: DuckDBPyConnection, batches: Rows, name: str, notice: Notice) -> list[str]:
    db.execute("""
        CREATE OR REPLACE TABLE attribute_rows (vertex VARCHAR, row BIGINT);
        CREATE OR REPLACE TABLE cells (row BIGINT, attribute INTEGER, text VARCHAR)
    """)
    numbers, nested, done = dict[str, int](), dict[str, None](), 0
    for vertex, columns in batches:
        rows = to_column(np.arange(done, done := done + len(vertex)))
        append(db, "attribute_rows", {"vertex": vertex, "row": rows})
        for column, texts in columns.items():
            if texts is None:
                nested[column] = None
            else:
                attribute = to_column(np.full(len(vertex), numbers.setdefault(column, len(numbers))))
                append(db, "cells", {"row": rows, "attribute": attribute, "text": texts})
    db.execute("DELETE FROM cells WHERE text IS NULL OR trim(text) = ''")
    if nested:
        notice(
            f"{name}: these columns hold neither numbers nor text, and are passed over: {', '.join(map(shown, nested))}"
        )
    return list(numbers)


def _match_rows(db: DuckDBPyConnection, columns: list[str], name: str, vertices: int, notice: Notice) -> None:
    """A vertex may have several rows, if they say the same."""
    db.execute("""
        CREATE OR REPLACE TABLE matched_rows AS
        SELECT row, vertex_id, community FROM attribute_rows JOIN membership
        ON attribute_rows.vertex = membership.vertex::VARCHAR;
        CREATE OR REPLACE TABLE described AS
        SELECT min(row) AS row, vertex_id, community, count(*) AS times FROM matched_rows GROUP BY ALL
    """)
    clash = db.execute("""
        SELECT vertex::VARCHAR, attribute
        FROM (
            SELECT vertex_id, attribute FROM cells JOIN matched_rows USING (row)
            JOIN (SELECT vertex_id, times FROM described WHERE times > 1) USING (vertex_id)
            GROUP BY vertex_id, attribute, times HAVING min(text) <> max(text) OR count(*) <> times
        ) JOIN membership USING (vertex_id) ORDER BY vertex_id, attribute LIMIT 1
    """).fetchall()
    for vertex, attribute in clash:
        raise InputError(
            f"{name}: the vertex {shown(vertex)} has rows that differ in {shown(columns[attribute])}; give each vertex "
            "one row, or name the column of ids with ",
            Option("id_column"),
        )
    matched, strangers = one_row(
        db, "SELECT count(*), (SELECT count(*) FROM attribute_rows) - coalesce(sum(times), 0) FROM described"
    )
    if not matched:
        raise InputError(
            f"{name}: it names no vertex of this result; name its column of ids with ", Option("id_column")
        )
    if strangers:
        notice(f"{name}: {strangers:,} of its rows are of no vertex of this result, and are left out")
    if matched < vertices:
        notice(f"{name}: {vertices - matched:,} of the vertices have no row, and do not count")
    db.execute("DROP TABLE attribute_rows; DROP TABLE matched_rows")
