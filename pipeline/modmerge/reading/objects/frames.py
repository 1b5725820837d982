"""Frames of pandas and Polars, Arrow streams and DuckDB relations. Only the chosen columns are converted."""

import sys
from collections.abc import Iterator
from typing import Any

import duckdb
import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.objects.base import BATCH_ROWS
from modmerge.reading.objects.tables import Column, TableInput


class PandasInput(TableInput):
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
        return duckdb.Error, OSError
