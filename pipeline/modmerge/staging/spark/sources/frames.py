"""A Spark DataFrame, or the answer of a query in Spark SQL."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pyarrow as pa
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame, SparkSession

from modmerge.reading.base import Batch, Context, Input
from modmerge.reading.meaning.typed import BATCH_ROWS, Table, read_typed
from modmerge.reading.meaning.values import checked_edges, shown
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.sessions.finding import one_line
from modmerge.staging.spark.sources.tables import columns_of
from modmerge.staging.spark.unfit import Unfit
from modmerge.staging.spark.values import ENDS, KNOWN_TYPES, Piece

_ENDING = re.compile(r""";([\s;]|--[^\n'"`]*+)*+\Z""")


@dataclass(frozen=True)
class Frame:
    """An `Input`. Reading it brings its rows to the driver."""

    name: str
    held: DataFrame
    exchange: Exchange
    most_rows: int | None = None

    def digest(self) -> None:
        return None

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        how["format"] = "spark"
        return read_typed(self.name, self._table(), context, how)

    def top(self) -> "Frame":
        return replace(self, most_rows=BATCH_ROWS)

    def piece(self, context: Context, how: dict[str, Any]) -> Piece:
        how["format"] = "spark"
        used = columns_of(self.name, self._table(), context, how).used
        roles = (*ENDS, "weight")[: len(used)]
        for role, kind in zip(roles, (self.held.schema[at].dataType for at in used), strict=True):
            if not isinstance(kind, KNOWN_TYPES):
                raise InputError(
                    f"{self.name}: the {role} has type {kind.simpleString()}; cast it, or name another column"
                )
        table = self._select(used).toDF(*roles)
        return Piece(table, [how], lambda row: self._refuse(row.select(*roles), context.options), is_counted=False)

    def _select(self, columns: list[int]) -> DataFrame:
        numbered = self.held.toDF(*(f"c{at}" for at in range(len(self.held.columns))))
        return numbered.select(*(f"c{at}" for at in columns))

    def _table(self) -> Table:
        def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
            chosen = self._select(columns)
            if self.most_rows is None:
                parts = self.exchange.hand_over(chosen, chosen.columns)[1]
            else:
                parts = filter(len, chosen.limit(self.most_rows).toArrow().combine_chunks().to_batches())
            return (batch.columns for batch in parts)

        @cache
        def head(count: int) -> list[pa.Array]:
            with suppress(PySparkException):  # Arrow lacks a type, perhaps of a column that is not used
                rows = self._select(list(range(len(self.held.columns)))).limit(count).toArrow()
                return [column.combine_chunks() for column in rows.columns]
            return []

        return Table(self.held.columns, batches, head, lambda row: f"{self.name}, in one of its rows")

    def _refuse(self, row: DataFrame, options: Options) -> None:
        """Our own checks have the words for a bad value. If they take it, it is only unusual."""
        if not len(found := row.toArrow()):
            return
        cells = [column.combine_chunks() for column in found.columns]
        text = shown(", ".join(str(cell[0].as_py()) if cell[0].is_valid else "" for cell in cells))
        weight, place = cells[2] if len(cells) > 2 else None, f"{self.name}, in the row {text}"
        checked_edges(cells[0], cells[1], weight, lambda _: place, options.missing, signed=options.signed)
        if weight is not None and weight.type == pa.float32():
            raise Unfit(self.name, "its weights are floats of 32 bits, not cast to double or decimal")
        raise Unfit(self.name, f"the row {text} is not in plain spelling")


def as_frame(item: Input, exchange: Callable[[], Exchange]) -> Input:
    """Any other input stays as it is."""
    if isinstance(item, SparkInput):
        held = item.held
    elif isinstance(item, QueryInput) and not (item.database or item.parts):
        held = _answer_of(exchange().spark, item.query or "")
    else:
        return item
    if held.isStreaming:
        raise InputError(f"{item.name} is a stream, which has no end; write it to a table first")
    return Frame(item.name, held, exchange())


def _answer_of(spark: SparkSession, query: str) -> DataFrame:
    try:
        # Spark would carry out any other statement at once. Only a query can stand within another.
        answer = spark.sql(f"SELECT * FROM ({_ENDING.sub('', query)}\n)")
        _ = answer.schema
    except AnalysisException as error:
        raise InputError(f"--query must be one query in Spark SQL, over Spark's tables: {one_line(error)}") from None
    return answer
