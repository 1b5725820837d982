"""Raw rows, kept in Parquet scratch files so that all of DuckDB's memory is free for its work on them."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection

from modmerge.reading.base import Batch, Edges
from modmerge.runtime.batches import to_numpy
from modmerge.runtime.progress import Advance
from modmerge.runtime.scratch import Scratch
from modmerge.runtime.sql import parquet_source
from modmerge.storage.parquet import TableWriter


@dataclass
class Raw:
    rows: int = 0
    weighted: bool = False
    labelled: bool = False
    # The least and the greatest id, unless any is text.
    span: tuple[int, int] | None = None
    # By view and type of id. One odd id far down makes every id text, and most integers need only half the room.
    files: dict[tuple[str, pa.DataType], Path] = field(default_factory=dict)

    @property
    def text_ids(self) -> bool:
        return any(not pa.types.is_integer(kind) for _, kind in self.files)

    def define_views(self, db: DuckDBPyConnection) -> None:
        """`raw` (source, target, and weight if there is one) and `declared` (vertex, label)."""
        kind = "VARCHAR" if self.text_ids else "BIGINT"
        ends = f"source::{kind} AS source, target::{kind} AS target" + (", weight" if self.weighted else "")
        for view, chosen, blank in [
            ("raw", ends, "0 AS source, 0 AS target, 0e0 AS weight"),
            ("declared", f"vertex::{kind} AS vertex, label", "0 AS vertex, '' AS label"),
        ]:
            tables = [parquet_source(path) for key, path in self.files.items() if key[0] == view]
            selects = (f"SELECT {chosen} FROM {table}" for table in tables or [f"(SELECT {blank} WHERE false)"])
            db.execute(f"CREATE VIEW {view} AS {' UNION ALL '.join(selects)}")


def load_raw(batches: Iterable[Batch], scratch: Scratch, advance: Advance) -> Raw:
    raw = Raw()
    writers: dict[tuple[str, pa.DataType], TableWriter] = {}
    with ExitStack() as closing:
        for batch in batches:
            if isinstance(batch, Edges):
                view, ids = "raw", {"source": batch.source, "target": batch.target}
                more = {} if batch.weight is None else {"weight": batch.weight}
                raw.rows, raw.weighted = raw.rows + len(batch.source), raw.weighted or bool(more)
                advance(len(batch.source))
            else:
                view, ids = "declared", {"vertex": batch.vertex}
                more = {"label": pa.nulls(len(batch.vertex), pa.string()) if batch.label is None else batch.label}
                raw.labelled |= batch.label is not None
            if (kind := _narrowest(list(ids.values()), raw)) is not None:
                if (key := (view, kind)) not in writers:
                    raw.files[key] = scratch.file(view)
                    writers[key] = closing.enter_context(
                        TableWriter(raw.files[key], compress=kind != pa.int32(), lasting=False)
                    )
                writers[key].write(**{name: values.cast(kind) for name, values in ids.items()}, **more)
    if raw.text_ids:
        raw.span = None
    return raw


def _narrowest(columns: list[pa.Array], raw: Raw) -> pa.DataType | None:
    """The type to store these ids in, or None if there are none. Widens the span."""
    if len(columns[0]) == 0:
        return None
    if not pa.types.is_integer(columns[0].type):
        return columns[0].type
    ends = [int(end) for ids in map(to_numpy, columns) for end in (ids.min(), ids.max())]
    raw.span = min(*ends, *raw.span or ()), max(*ends, *raw.span or ())
    return pa.int32() if min(ends) >= -(2**31) and max(ends) < 2**31 else pa.int64()
