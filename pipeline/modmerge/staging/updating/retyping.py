"""Text ids and integer ids have different orders. Where a change turns the one into the other, all is sorted again."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from modmerge.reading.meaning.values import checked_ids
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.sql import parquet_source, stream
from modmerge.runtime.workspace import Workspace
from modmerge.staging.repeats import number_repeats, with_ids
from modmerge.storage.folders import copy_table, link_or_copy
from modmerge.storage.graph import EDGES, REPEATS, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, join_parts, read_batches


def are_all_integers(folder: Path) -> bool:
    batches = read_batches(folder / VERTICES, ["vertex"])
    return all(checked_ids(batch[0], "vertex", str).type == pa.int64() for batch in batches)


def with_columns_from(graph: Graph, first: int, later: int, folder: Path) -> Graph:
    """Move up the vertices that are the columns of a matrix. They come behind its rows, of which it has gained some."""
    with TableWriter(folder / VERTICES) as out:
        for batch in read_batches(graph.folder / VERTICES):
            ids = from_column(batch["vertex"])
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            out.write(**columns | {"vertex": np.where(ids >= first, ids + (later - first), ids)})
    for path in filter(Path.exists, (graph.folder / EDGES, graph.folder / REPEATS)):
        (copy_table if path.is_dir() else link_or_copy)(path, folder / path.name)
        join_parts(folder / path.name)
    return graph.at(folder)


def retyped(graph: Graph, as_text: bool, folder: Path, workspace: Workspace, membership: Path | None = None) -> Graph:
    """The graph again, in this folder. With `membership`, its vertices gain the column `community`."""
    rows = parquet_source(graph.folder / VERTICES)
    if membership:
        rows += f" POSITIONAL JOIN (SELECT community FROM {parquet_source(membership)})"
    ends = "a.place, b.place" if graph.directed else "least(a.place, b.place), greatest(a.place, b.place)"
    with workspace.database() as db:
        db.execute(f"""
            CREATE TABLE placed AS SELECT row_number() OVER (ORDER BY vertex) - 1 AS place, *
            FROM (SELECT * REPLACE (vertex::{"VARCHAR" if as_text else "BIGINT"} AS vertex) FROM {rows})
        """)
        with TableWriter(folder / VERTICES) as out:
            for batch in stream(db, "SELECT * EXCLUDE (place) REPLACE (place AS vertex_id) FROM placed ORDER BY place"):
                out.write(**dict(zip(batch.schema.names, batch.columns, strict=True)))
        query = f"""
            SELECT {ends}, weight FROM {parquet_source(graph.folder / EDGES)}
            JOIN placed a ON a.vertex_id = source_id JOIN placed b ON b.vertex_id = target_id ORDER BY 1, 2
        """
        with TableWriter(folder / EDGES) as out:
            out.write(source_id=pa.nulls(0, pa.int64()), target_id=pa.nulls(0, pa.int64()), weight=pa.nulls(0, "f8"))
            for source, target, weight in (map(from_column, batch.columns) for batch in stream(db, query)):
                out.write(source_id=source, target_id=target, weight=weight)
    if (repeats := graph.folder / REPEATS).exists():
        number_repeats(with_ids(repeats, parquet_source(graph.folder / VERTICES)), folder, graph.directed, workspace)
    return graph.at(folder).with_id_type("text" if as_text else "integer")
