"""Two ways to number the vertices in the order of their ids. Each writes the vertices and makes `numbered`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from modmerge.batches import ranges, to_numpy
from modmerge.parquet import TableWriter
from modmerge.scratch import Scratch
from modmerge.sql import literal, one_row, parquet_source, stream
from modmerge.staging.raw import Raw
from modmerge.staging.rules import MOST_VERTICES

# A table over the range of the ids is used while it has at most this many cells for each raw row.
_CELLS_A_ROW = 4
_ALL_IDS = "SELECT source AS vertex FROM raw UNION ALL SELECT target FROM raw UNION ALL SELECT vertex FROM declared"


class Numbering(NamedTuple):
    vertices: int
    # Turns the ends in `numbered` into vertex ids, keeping their order.
    finish: Callable[[NDArray[Any]], NDArray[Any]]


def number_vertices(db: DuckDBPyConnection, raw: Raw, rows: int, path: Path, scratch: Scratch) -> Numbering:
    weight = ", weight" if raw.weighted else ""
    if not (raw.text_ids or raw.labelled):
        least, most = one_row(db, f"SELECT min(vertex), max(vertex) FROM ({_ALL_IDS})")
        if most - least < min(_CELLS_A_ROW * rows, MOST_VERTICES):
            ends = f"source - ({least}) AS source, target - ({least}) AS target"
            db.execute(f"CREATE VIEW numbered AS SELECT {ends}{weight} FROM raw")
            with TableWriter(path) as out:
                return _by_table(db, least, scratch.array("numbers", np.int32, most - least + 1), out)
    return _by_joins(db, raw, weight, path, scratch)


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


def _by_joins(db: DuckDBPyConnection, raw: Raw, weight: str, path: Path, scratch: Scratch) -> Numbering:
    def store(view: str, query: str) -> Path:
        """DuckDB spills one large operator well, and several at once badly."""
        file = scratch.file(view)
        options = "FORMAT parquet, PRESERVE_ORDER false, USE_TMP_FILE false, DICTIONARY_SIZE_LIMIT 0"
        db.execute(f"COPY ({query}) TO {literal(str(file))} ({options})")
        db.execute(f"CREATE VIEW {view} AS FROM {parquet_source(file)}")
        return file

    if raw.labelled:
        ends = "SELECT source, NULL FROM raw UNION ALL SELECT target, NULL FROM raw"
        distinct = f"SELECT vertex, min(label) AS label FROM (FROM declared UNION ALL {ends}) GROUP BY vertex"
    else:
        distinct = f"SELECT DISTINCT vertex FROM ({_ALL_IDS})"
    unordered, count = store("unordered", distinct), 0
    with TableWriter(path) as out:
        for batch in stream(db, "FROM unordered ORDER BY vertex"):
            names = dict(zip(batch.schema.names, batch.columns, strict=True))
            out.write(vertex_id=np.arange(count, count + len(batch)), **names)
            count += len(batch)
    unordered.unlink()

    ids = parquet_source(path)
    half = store("half", f"SELECT vertex_id AS source, target{weight} FROM raw JOIN {ids} ON vertex = source")
    for file in raw.files:
        file.unlink()
    store("numbered", f"SELECT source, vertex_id AS target{weight} FROM half JOIN {ids} ON vertex = target")
    half.unlink()
    return Numbering(count, lambda ends: ends)
