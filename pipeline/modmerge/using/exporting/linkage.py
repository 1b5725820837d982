"""The dendrogram as SciPy's linkage matrix.

A join's height is its step: Q rises and falls, and SciPy needs heights that only rise. SciPy also needs a single tree,
so after the last join the components are chained together, smallest first.
"""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import one_row, stream
from modmerge.storage.result import StoredResult, need_dendrogram
from modmerge.using.exporting.streams import open_tables, write_text


def linkage(result: StoredResult) -> NDArray[np.float64]:
    need_dendrogram(result, "a linkage")
    with open_tables(result) as db:
        matrix, done = np.empty((_define_linkage(db), 4)), 0
        for rows in _rows(db):
            matrix[done : done + len(rows)] = rows
            done += len(rows)
        return matrix


def write_npy(db: DuckDBPyConnection, file: BinaryIO) -> None:
    header = {"descr": np.dtype(np.float64).str, "fortran_order": False, "shape": (_define_linkage(db), 4)}
    np.lib.format.write_array_header_1_0(file, header)
    file.writelines(rows.tobytes() for rows in _rows(db))


def write_csv(db: DuckDBPyConnection, file: BinaryIO) -> None:
    """Write the rows with no header, so that `numpy.loadtxt` reads it."""
    _define_linkage(db)
    write_text(db, "SELECT concat_ws(',', left_id, right_id, step, size) || chr(10) FROM linkage ORDER BY step", file)


def _rows(db: DuckDBPyConnection) -> Iterator[NDArray[np.float64]]:
    for batch in stream(db, "FROM linkage ORDER BY step"):
        yield np.stack([from_column(column) for column in batch.columns], axis=1, dtype=np.float64)


def _define_linkage(db: DuckDBPyConnection) -> int:
    """Make the view `linkage`, and give the number of its rows."""
    vertices, steps = one_row(db, "SELECT (SELECT count(*) FROM vertices), (SELECT count(*) FROM merges)")
    if vertices < 2:
        raise InputError("a linkage needs two vertices, and this graph has one")
    db.execute(f"""
        CREATE VIEW linkage AS
        WITH nodes AS (SELECT vertex_id AS id, 1 AS size FROM vertices UNION ALL SELECT merged_id, size FROM merges),
        children AS (SELECT unnest([left_id, right_id]) AS id FROM merges),
        roots AS (
            SELECT id, {steps} + row_number() OVER rising - 1 AS step, first_value(id) OVER rising AS smallest,
                (sum(size) OVER rising)::BIGINT AS size
            FROM nodes ANTI JOIN children USING (id) WINDOW rising AS (ORDER BY size, id ROWS UNBOUNDED PRECEDING)
        ),
        chain AS (SELECT *, if(step = {steps + 1}, smallest, {vertices} + step - 2) AS other FROM roots)
        SELECT left_id, right_id, step, size FROM merges
        UNION ALL SELECT least(id, other), greatest(id, other), step, size FROM chain WHERE step > {steps}
    """)
    return int(vertices) - 1
