"""Frames of pandas and Polars, Arrow streams and DuckDB relations. Only the chosen columns are converted."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.columns import has_usual_ends
from modmerge.reading.meaning.judge.shapes import is_matrix, may_be_matrix
from modmerge.reading.meaning.labelled import Cells, Heading, cells_of, read_cells
from modmerge.reading.meaning.typed import Table, streamed
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.tables import Column, TableInput
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.sql import is_128_bits, projected


class PandasInput(TableInput):
    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        frame = self.held
        if not self._is_matrix(context):
            if any(frame.index.names) and not has_usual_ends(self.names(context)):
                context.notice("its index is not read; if an end is there, give frame.reset_index()")
            yield from super().read(context, how)
            return
        rows, columns = ([self.ids.text(label) for label in labels] for labels in (frame.index, frame.columns))
        self.ids.order = rows if set(rows) == set(columns) and not context.options.bipartite else None

        def cells(first: int, count: int) -> Cells:
            values = frame.iloc[first : first + count].to_numpy(np.float64, na_value=0)
            return cells_of(rows[first : first + count], values, self.name, context)

        step = 1 + BATCH_ROWS * 16 // len(columns)
        heading = Heading(columns, rows, frame.index.name != frame.columns.name)
        yield from read_cells(self.name, heading, (cells(at, step) for at in range(0, len(rows), step)), context, how)

    def names(self, context: Context) -> list[str]:
        return [str(name) for name in self.held.columns]

    def head(self, count: int) -> Sequence[Column]:
        return list(self.held.iloc[:count].to_numpy(object, na_value=None).T.tolist())

    def _is_matrix(self, context: Context) -> bool:
        """An adjacency frame, a crosstab or a pivot, with its index as the labels."""
        frame, names = self.held, self.names(context)
        is_plain = all(axis.is_unique and axis.nlevels == 1 and len(axis) for axis in (frame.index, frame.columns))
        if not (is_plain and may_be_matrix(names, context) and all(kind.kind in "biuf" for kind in frame.dtypes)):
            return False
        if frame.columns.name is not None:
            return True
        rows = Table(names, self._batches, self.head).sample()
        labels = range(len(rows)) if frame.index.dtype.kind == "M" else frame.index[: len(rows)]
        rows = [[str(label), *row] for label, row in zip(labels, rows, strict=True)]
        return is_matrix("", names, rows, context, is_index=True)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        columns = [self.held.iloc[:, pick] for pick in picks]
        untyped = [_holds_objects(column) for column in columns]
        for start in range(0, len(self.held), BATCH_ROWS):
            parts = [column.iloc[start : start + BATCH_ROWS] for column in columns]
            yield [
                part.tolist() if objects else _whole(pa.array(part, from_pandas=True))
                for part, objects in zip(parts, untyped, strict=True)
            ]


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

    def head(self, count: int) -> Sequence[Column]:
        return [column.to_list() for column in self.held.lazy().head(count).collect().get_columns()]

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
        reader = (
            self.held if isinstance(self.held, pa.RecordBatchReader) else pa.RecordBatchReader.from_stream(self.held)
        )
        self._table = streamed(reader.schema.names, reader)
        return self._table.names

    def head(self, count: int) -> Sequence[Column]:
        return self._table.head(count)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        return map(list, self._table.batches(picks))

    def failures(self) -> tuple[type[Exception], ...]:
        return (OSError,)


class RelationInput(TableInput):
    def is_blank(self) -> bool:
        return False  # its `shape` would run the query

    def names(self, context: Context) -> list[str]:
        return list(self.held.columns)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        # Ids of 128 bits come as text, and are the caller's integers again, as those of Polars are.
        wide = [is_128_bits(self.held.types[pick]) and place < 2 for place, pick in enumerate(picks)]
        for batch in pa.RecordBatchReader.from_stream(projected(self.held, picks)):
            yield [
                [None if text is None else int(text) for text in column.to_pylist()] if is_wide else column
                for column, is_wide in zip(batch.columns, wide, strict=True)
            ]

    def failures(self) -> tuple[type[Exception], ...]:
        return with_duckdb("Error", OSError)
