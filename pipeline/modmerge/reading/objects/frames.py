"""Frames of pandas and Polars, Arrow streams and DuckDB relations. Only the chosen columns are converted."""

import sys
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Context
from modmerge.reading.meaning.matrices.labelled import cells_of, read_cells
from modmerge.reading.meaning.matrices.totals import Cells
from modmerge.reading.meaning.typed import Table, streamed
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.tables import Column, TableInput
from modmerge.runtime.errors.failures import with_duckdb
from modmerge.runtime.sql import is_128_bits, projected
from modmerge.storage.manifest.facts import InputRecord


class PandasInput(TableInput):
    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        if (matrix := context.layout.matrix) is None:
            return super().read(context, record)
        frame = self.held
        rows, columns = ([self.ids.text(label) for label in labels] for labels in (frame.index, frame.columns))
        is_square = set(rows) == set(columns) and not context.source.bipartite
        self.ids.order = (
            [label for label in rows if not (matrix.total_column and label == columns[-1])] if is_square else None
        )

        def cells(first: int, count: int) -> Cells:
            values = frame.iloc[first : first + count].to_numpy(np.float64, na_value=0)
            return cells_of(rows[first : first + count], values, context)

        step = 1 + BATCH_ROWS * 16 // len(columns)
        return read_cells(columns, (cells(at, step) for at in range(0, len(rows), step)), matrix, context)

    def names(self) -> list[str]:
        """The levels of an index that may hold ids follow the columns, as they do in Parquet."""
        return [*map(str, self.held.columns), *self._levels.values()]

    def head(self, count: int) -> Sequence[Column]:
        return [
            self._column(pick).iloc[:count].to_numpy(object, na_value=None).tolist()
            for pick in range(len(self.names()))
        ]

    @cached_property
    def _levels(self) -> dict[int, str]:
        index = self.held.index
        if index.names == [None] and index.dtype.kind in "iu":
            return {}
        names = (f"__index_level_{at}__" if name is None else str(name) for at, name in enumerate(index.names))
        return {at: name for at, name in enumerate(names) if name not in map(str, self.held.columns)}

    def _column(self, pick: int) -> Any:
        if pick < (width := self.held.shape[1]):
            return self.held.iloc[:, pick]
        return sys.modules["pandas"].Series(self.held.index.get_level_values(list(self._levels)[pick - width]))

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        columns = list(map(self._column, picks))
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
    def names(self) -> list[str]:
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
    @cached_property
    def _table(self) -> Table:
        is_reader = isinstance(self.held, pa.RecordBatchReader)
        reader = self.held if is_reader else pa.RecordBatchReader.from_stream(self.held)
        is_stored = isinstance(self.held, pa.Table | pa.RecordBatch)
        again = partial(pa.RecordBatchReader.from_stream, self.held) if is_stored else None
        return streamed(reader.schema.names, reader, again)

    def names(self) -> list[str]:
        return self._table.names

    def head(self, count: int) -> Sequence[Column]:
        return self._table.head(count)

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        return map(list, self._table.batches(picks))

    def failures(self) -> tuple[type[Exception], ...]:
        return (OSError,)


class RelationInput(ArrowInput):
    def is_blank(self) -> bool:
        return False  # its `shape` would run the query

    @cached_property
    def _table(self) -> Table:
        """It may be over a stream, so it runs only once."""
        every = projected(self.held, list(range(len(self.held.columns))))
        return streamed(list(self.held.columns), pa.RecordBatchReader.from_stream(every))

    def slices(self, picks: list[int]) -> Iterator[list[Column]]:
        # Ids of 128 bits come as text, and are the caller's integers again, as those of Polars are.
        wide = [is_128_bits(self.held.types[pick]) and place < 2 for place, pick in enumerate(picks)]
        for batch in self._table.batches(picks):
            yield [
                [None if text is None else int(text) for text in column.to_pylist()] if is_wide else column
                for column, is_wide in zip(batch, wide, strict=True)
            ]

    def failures(self) -> tuple[type[Exception], ...]:
        return with_duckdb("Error", OSError)
