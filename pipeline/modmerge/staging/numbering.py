"""Two ways to number the vertices in the order of their ids. Each writes the vertices and makes `numbered`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from modmerge.batches import ranges, to_numpy
from modmerge.parquet import TableWriter
from modmerge.scratch import Scratch
from modmerge.sql import one_row, stream
from modmerge.staging.raw import Raw, drop_raw
from modmerge.staging.rules import MOST_VERTICES

# A table over the range of the ids is used while it has at most this many cells for each raw row.
_CELLS_A_ROW = 4
_ALL_IDS = "SELECT source AS vertex FROM raw UNION ALL SELECT target FROM raw UNION ALL SELECT vertex FROM declared"


class Numbering(NamedTuple):
    vertices: int
    # Turns the ends in `numbered` into vertex ids, keeping their order.
    finish: Callable[[NDArray[Any]], NDArray[Any]]


def number_vertices(db: DuckDBPyConnection, raw: Raw, rows: int, out: TableWriter, scratch: Scratch) -> Numbering:
    weight = ", weight" if raw.weighted else ""
    if not (raw.text_ids or raw.labelled):
        least, most = one_row(db, f"SELECT min(vertex), max(vertex) FROM ({_ALL_IDS})")
        if most - least < min(_CELLS_A_ROW * rows, MOST_VERTICES):
            ends = f"source - ({least}) AS source, target - ({least}) AS target"
            db.execute(f"CREATE VIEW numbered AS SELECT {ends}{weight} FROM raw")
            return _by_table(db, least, scratch.array("numbers", np.int32, most - least + 1), out)
    return _by_joins(db, raw, weight, out)


def _by_table(db: DuckDBPyConnection, least: int, numbers: NDArray[np.int32], out: TableWriter) -> Numbering:
    """Integer ids that lie close together need no hashing and no joins."""
    for batch in stream(db, _ALL_IDS):
        numbers[to_numpy(batch[0]) - least] = 1
    count = 0
    for first, end in ranges(len(numbers)):
        cells = first + np.flatnonzero(numbers[first:end])
        numbers[cells] = ids = np.arange(count, count + len(cells))
        out.write(vertex_id=ids, vertex=cells + least)
        count += len(cells)
    return Numbering(count, numbers.take)


def _by_joins(db: DuckDBPyConnection, raw: Raw, weight: str, out: TableWriter) -> Numbering:
    """Each step is stored before the next starts: DuckDB spills one large operator well, and several badly."""
    db.execute(f"CREATE TABLE unordered AS SELECT DISTINCT vertex FROM ({_ALL_IDS})")
    db.execute("CREATE TABLE ordered AS FROM unordered ORDER BY vertex; DROP TABLE unordered")
    db.execute("CREATE VIEW ids AS SELECT rowid AS vertex_id, vertex FROM ordered")
    listing = "FROM ids"
    if raw.labelled:
        db.execute("CREATE TABLE labels AS SELECT vertex, min(label) AS label FROM declared GROUP BY vertex")
        listing = "SELECT vertex_id, vertex, label FROM ids LEFT JOIN labels USING (vertex) ORDER BY vertex_id"
    for batch in stream(db, listing):
        out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)))
    (count,) = one_row(db, "SELECT count(*) FROM ids")

    db.execute("SET preserve_insertion_order = false")
    db.execute(f"CREATE TABLE half AS SELECT vertex_id AS source, target{weight} FROM raw JOIN ids ON vertex = source")
    drop_raw(db)
    db.execute(
        f"CREATE TABLE numbered AS SELECT source, vertex_id AS target{weight} FROM half JOIN ids ON vertex = target"
    )
    db.execute("DROP TABLE half; DROP TABLE ordered; SET preserve_insertion_order = true")
    return Numbering(count, lambda ends: ends)
