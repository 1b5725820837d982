"""Two ways to number the vertices in the order of their ids. Each writes the vertices and makes `numbered`."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection, OutOfMemoryException
from numpy.typing import NDArray

from modmerge.runtime.arrays import flags
from modmerge.runtime.batches import ranges, to_arrow, to_numpy
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.sql import literal, parquet_source, stream
from modmerge.staging.raw import Raw
from modmerge.staging.rules import MOST_VERTICES
from modmerge.storage.parquet import TableWriter

# A table over the range of the ids is used while it has at most this many cells for each raw row.
_CELLS_A_ROW, _FEW_CELLS = 4, 1 << 14
_ALL_IDS = "SELECT source AS vertex FROM raw UNION ALL SELECT target FROM raw UNION ALL SELECT vertex FROM declared"
_ALL_LABELS = "FROM declared UNION ALL SELECT source, NULL FROM raw UNION ALL SELECT target, NULL FROM raw"


class Numbering(NamedTuple):
    vertices: int
    # Turns the ends in `numbered` into vertex ids, keeping their order.
    finish: Callable[[NDArray[Any]], NDArray[Any]]


def is_dense(least: int, most: int, rows: int) -> bool:
    return 0 <= most - least < min(max(_CELLS_A_ROW * rows, _FEW_CELLS), MOST_VERTICES)


def number_vertices(
    db: DuckDBPyConnection, raw: Raw, numbers: NDArray[np.int32] | None, path: Path, scratch: Scratch
) -> Numbering:
    """`numbers` has a cell for each id in the span, if they are dense."""
    weight = ", weight" if raw.weighted else ""
    if numbers is None or raw.span is None:
        return _by_joins(db, raw, weight, path, scratch)
    least = raw.span[0]
    db.execute(
        f"CREATE VIEW numbered AS SELECT source - ({least}) AS source, target - ({least}) AS target{weight} FROM raw"
    )
    return number_by_table((to_numpy(batch[0]) for batch in stream(db, _ALL_IDS)), least, numbers, path)


def number_by_table(
    mentions: Iterable[NDArray[np.int64]], least: int, numbers: NDArray[np.int32], path: Path
) -> Numbering:
    """Integer ids that lie close together need no hashing and no joins."""
    for ids in mentions:
        numbers[ids - least] = 1
    count = 0
    with TableWriter(path) as out:
        for first, end in ranges(len(numbers)):
            cells = first + np.flatnonzero(numbers[first:end])
            numbers[cells] = ids = np.arange(count, count + len(cells))
            out.write(vertex_id=ids, vertex=cells + least)
            count += len(cells)
    return Numbering(count, numbers.take)


def _by_joins(db: DuckDBPyConnection, raw: Raw, weight: str, path: Path, scratch: Scratch) -> Numbering:
    count = 0
    with TableWriter(path) as out:
        for batch in _vertices_in_order(db, raw.labelled, scratch):
            names = dict(zip(batch.schema.names, batch.columns, strict=True))
            out.write(vertex_id=np.arange(count, count + len(batch)), **names)
            count += len(batch)
        if count == 0:
            out.write(vertex_id=np.zeros(0, int), vertex=np.zeros(0, int))

    ids = parquet_source(path)
    sources = f"SELECT vertex_id AS source, target{weight} FROM raw JOIN {ids} ON vertex = source"
    half = _store(db, scratch, "half", sources)
    for file in raw.files.values():
        file.unlink()
    targets = f"SELECT source, vertex_id AS target{weight} FROM half JOIN {ids} ON vertex = target"
    _store(db, scratch, "numbered", targets)
    half.unlink()
    return Numbering(count, lambda ends: ends)


def _vertices_in_order(db: DuckDBPyConnection, labelled: bool, scratch: Scratch) -> Iterator[pa.RecordBatch]:
    """Each vertex once, with the least of its labels if there are any."""
    mentions, label = (_ALL_LABELS, ", min(label) AS label") if labelled else (_ALL_IDS, "")
    try:
        unordered = _store(db, scratch, "unordered", f"SELECT vertex{label} FROM ({mentions}) GROUP BY vertex")
    except OutOfMemoryException:
        # Grouping is the faster way, but to spill text it needs more than a thread's least share. Sorting does not.
        yield from _first_of_each(stream(db, f"FROM ({mentions}) ORDER BY ALL NULLS LAST"))
    else:
        yield from stream(db, "FROM unordered ORDER BY vertex")
        unordered.unlink()


def _first_of_each(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    last = None
    for batch in batches:
        ids = batch["vertex"]
        fresh = np.append(last is None or not ids[0].equals(last), flags(pc.not_equal(ids[1:], ids[:-1])))
        last = ids[-1]
        yield batch.take(to_arrow(np.flatnonzero(fresh)))


def _store(db: DuckDBPyConnection, scratch: Scratch, view: str, query: str) -> Path:
    """DuckDB spills one large operator well, and several at once badly."""
    file = scratch.file(view)
    options = "FORMAT parquet, PRESERVE_ORDER false, USE_TMP_FILE false, DICTIONARY_SIZE_LIMIT 0"
    db.execute(f"COPY ({query}) TO {literal(str(file))} ({options})")
    db.execute(f"CREATE VIEW {view} AS FROM {parquet_source(file)}")
    return file
