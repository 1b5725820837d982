"""Raw rows, kept in Parquet scratch files so that all of DuckDB's memory is free for its work on them."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection

from modmerge.reading.base import Batch, Edges
from modmerge.runtime.progress import Advance
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.sql import parquet_source
from modmerge.storage.parquet import TableWriter


@dataclass(frozen=True)
class Raw:
    """Describes the views `raw` (source, target, and weight if there is one) and `declared` (vertex, label)."""

    weighted: bool
    labelled: bool
    text_ids: bool
    files: list[Path]


def load_raw(db: DuckDBPyConnection, batches: Iterable[Batch], scratch: Scratch, advance: Advance) -> Raw:
    """Integer and text batches go to separate files, since one odd id far down makes every id text."""
    files: dict[tuple[str, bool], Path] = {}
    writers: dict[tuple[str, bool], TableWriter] = {}
    weighted = labelled = False
    with ExitStack() as closing:
        for batch in batches:
            if isinstance(batch, Edges):
                view, ids = "raw", batch.source
                columns = {"source": batch.source, "target": batch.target, "weight": batch.weight}
                weighted |= batch.weight is not None
                advance(len(ids))
            else:
                view, ids = "declared", batch.vertex
                labelled |= batch.label is not None
                label = pa.nulls(len(ids), pa.string()) if batch.label is None else batch.label
                columns = {"vertex": ids, "label": label}
            if len(ids):
                key = view, not pa.types.is_integer(ids.type)
                if key not in files:
                    files[key] = scratch.file(view)
                    writers[key] = closing.enter_context(TableWriter(files[key], compress=key[1]))
                writers[key].write(**{name: values for name, values in columns.items() if values is not None})

    text_ids = any(text for _, text in files)
    kind = "VARCHAR" if text_ids else "BIGINT"
    ends = f"source::{kind} AS source, target::{kind} AS target" + (", weight" if weighted else "")
    for view, chosen, blank in [
        ("raw", ends, "0 AS source, 0 AS target, 0e0 AS weight"),
        ("declared", f"vertex::{kind} AS vertex, label", "0 AS vertex, '' AS label"),
    ]:
        tables = [parquet_source(path) for key, path in files.items() if key[0] == view]
        selects = (f"SELECT {chosen} FROM {table}" for table in tables or [f"(SELECT {blank} WHERE false)"])
        db.execute(f"CREATE VIEW {view} AS {' UNION ALL '.join(selects)}")
    return Raw(weighted, labelled, text_ids, list(files.values()))
