"""Raw rows, loaded into DuckDB tables that spill to disk when memory is short."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
from duckdb import DuckDBPyConnection

from modmerge.batches import read_ahead
from modmerge.progress import Advance
from modmerge.reading import Batch, Edges
from modmerge.sql import append


@dataclass(frozen=True)
class Raw:
    """Describes the views `raw` (source, target, and weight if there is one) and `declared` (vertex, label)."""

    weighted: bool
    labelled: bool
    text_ids: bool


def load_raw(db: DuckDBPyConnection, batches: Iterable[Batch], advance: Advance) -> Raw:
    """Integer and text batches go to separate tables, since one odd id far down makes every id text."""
    made: set[str] = set()
    weighted = labelled = False
    for batch in read_ahead(batches):
        if isinstance(batch, Edges):
            view, ids = "raw", batch.source
            columns = {"source": batch.source, "target": batch.target, "weight": batch.weight}
            weighted |= batch.weight is not None
            advance(len(ids))
        else:
            view, ids = "declared", batch.vertex
            labelled |= batch.label is not None
            columns = {"vertex": ids, "label": pa.nulls(len(ids), pa.string()) if batch.label is None else batch.label}
        if len(ids):
            table = f"{view}_{'integer' if pa.types.is_integer(ids.type) else 'text'}"
            append(db, table, {name: values for name, values in columns.items() if values is not None}, table in made)
            made.add(table)

    text_ids = any(table.endswith("text") for table in made)
    kind = "VARCHAR" if text_ids else "BIGINT"
    ends = f"source::{kind} AS source, target::{kind} AS target" + (", weight" if weighted else "")
    _unite(db, "raw", ends, made, "0 AS source, 0 AS target, 0e0 AS weight")
    _unite(db, "declared", f"vertex::{kind} AS vertex, label", made, "0 AS vertex, '' AS label")
    return Raw(weighted, labelled, text_ids)


def drop_raw(db: DuckDBPyConnection) -> None:
    for table in ("raw_integer", "raw_text", "declared_integer", "declared_text"):
        db.execute(f"DROP TABLE IF EXISTS {table}")


def _unite(db: DuckDBPyConnection, view: str, columns: str, made: set[str], blank: str) -> None:
    tables = sorted(table for table in made if table.startswith(view)) or [f"(SELECT {blank} WHERE false)"]
    db.execute(f"CREATE VIEW {view} AS " + " UNION ALL ".join(f"SELECT {columns} FROM {table}" for table in tables))
