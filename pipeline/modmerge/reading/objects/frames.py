"""Frames of pandas and Polars, Arrow streams and DuckDB relations. Only the chosen columns are converted."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.columns import asked_names, has_usual_names
from modmerge.reading.meaning.labelled import Cells, Heading, read_cells
from modmerge.reading.meaning.values import checked_weights
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.tables import Column, TableInput
from modmerge.runtime.batches.arrays import to_arrow
from modmerge.runtime.errors.failures import with_duckdb


class PandasInput(TableInput):
    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        frame = self.held
        if asked_names(context.options) or not _is_matrix(frame):
            yield from super().read(context, how)
            return
        rows, columns = ([self.ids.text(label) for label in labels] for labels in (frame.index, frame.columns))
        self.ids.order = rows if set(rows) == set(columns) and not context.options.bipartite else None

        def cells(first: int, count: int) -> Cells:
            values = frame.iloc[first : first + count].to_numpy(np.float64, na_value=0)
            row, column = np.nonzero(values)
            weight = np.ones(len(row)) if context.options.unweighted else values[row, column]
            checked_weights(
                to_arrow(weight), lambda at: f"{self.name}, row {rows[first + row[at]]!r}", context.options.signed
            )
            return Cells(rows[first : first + count], row, column, weight)

        step = 1 + BATCH_ROWS * 16 // len(columns)
        heading = Heading(columns, rows, frame.index.name != frame.columns.name)
        yield from read_cells(self.name, heading, (cells(at, step) for at in range(0, len(rows), step)), context, how)

    def names(self, context: Context) -> list[str]:
        return [str(name) for name in self.held.columns]

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        columns = [self.held.iloc[:, pick] for pick in picks]
        untyped = [_holds_objects(column) for column in columns]
        for start in range(0, len(self.held), BATCH_ROWS):
            parts = [column.iloc[start : start + BATCH_ROWS] for column in columns]
            yield [
                part.tolist() if objects else _whole(pa.array(part, from_pandas=True))
                for part, objects in zip(parts, untyped, strict=True)
            ]


def _is_matrix(frame: Any) -> bool:
    """An adjacency frame, a crosstab or a pivot."""
    index, columns = frame.index, frame.columns
    if frame.empty or has_usual_names(list(map(str, columns))) or any(kind.kind not in "biuf" for kind in frame.dtypes):
        return False
    if not (index.is_unique and columns.is_unique) or index.nlevels > 1 or columns.nlevels > 1:
        return False
    if columns.name is not None:
        return True
    is_numbered = index.dtype.kind in "iufM"
    if len(index) == len(columns) and set(index) == set(columns):
        small = frame.iloc[:3, :3].to_numpy(np.float64, na_value=0)
        return not is_numbered or len(columns) > 3 or not small.diagonal().any() or bool((small == small.T).all())
    # An edge list may have any index, but its first two columns are not mostly zeros and ones.
    return not is_numbered and bool(frame.iloc[:, :2].fillna(0).isin([0, 1]).mean().min() > 0.6)


def _holds_objects(column: Any) -> bool:
    pandas = sys.modules["pandas"]
    if isinstance(column.dtype, pandas.SparseDtype):
        return True
    values = column.cat.categories if isinstance(column.dtype, pandas.CategoricalDtype) else column
    return bool(values.dtype == "object" and pandas.api.types.infer_dtype(values, skipna=False) != "string")


def _whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


class PolarsInput(TableInput):
    def names(self, context: Context) -> list[str]:
        return list(self.held.collect_schema().names())

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        polars = sys.modules["polars"]
        chosen = self.held.select([polars.nth(pick) for pick in picks])
        if hasattr(chosen, "collect_batches"):
            parts = chosen.collect_batches(chunk_size=BATCH_ROWS)
        else:
            parts = (chosen.collect() if isinstance(chosen, polars.LazyFrame) else chosen).iter_slices(BATCH_ROWS)
        for part in parts:
            yield [
                column.to_list() if str(column.dtype) in ("Object", "Int128", "UInt128") else column.to_arrow()
                for column in part.get_columns()
            ]

    def failures(self) -> tuple[type[Exception], ...]:
        return sys.modules["polars"].exceptions.PolarsError, OSError


class ArrowInput(TableInput):
    def names(self, context: Context) -> list[str]:
        if not isinstance(self.held, pa.RecordBatchReader):
            self.held = pa.RecordBatchReader.from_stream(self.held)
        return list(self.held.schema.names)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        for batch in self.held:
            yield [batch.column(pick) for pick in picks]

    def failures(self) -> tuple[type[Exception], ...]:
        return (OSError,)


class RelationInput(TableInput):
    def names(self, context: Context) -> list[str]:
        return list(self.held.columns)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        chosen = self.held.project(", ".join(f"#{pick + 1}" for pick in picks))
        for batch in pa.RecordBatchReader.from_stream(chosen):
            yield list(batch.columns)

    def failures(self) -> tuple[type[Exception], ...]:
        return with_duckdb("Error", OSError)
