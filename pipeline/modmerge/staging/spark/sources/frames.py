"""A Spark DataFrame, or the answer of a query in Spark SQL."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql import types as t

from modmerge.reading.base import Batch, Context, Input
from modmerge.reading.meaning.tables import read_table
from modmerge.reading.meaning.typed import SAMPLE_ROWS, Table
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.staging.spark.piece import Entry, Piece
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.sessions.finding import one_line
from modmerge.staging.spark.sources.raw_files import refuse_raw_files
from modmerge.staging.spark.values import KNOWN_TYPES
from modmerge.storage.manifest.facts import InputRecord

_ENDING = re.compile(r""";([\s;]|--[^\n'"`]*+)*+\Z""")
_HEAD_ROWS, _HEAD_CELLS = 1 << 14, 200_000  # as many as deciding looks at


class Frame:
    """An `Input` that is `Tabular`. A sample comes from its head, and any other reading brings all its rows here."""

    format = "spark"

    def __init__(self, name: str, make: Callable[[SparkSession], DataFrame], exchange: Callable[[], Exchange]) -> None:
        self.name, self._make, self._exchange = name, make, exchange

    def digest(self) -> None:
        return None

    def table(self, context: Context) -> Table:
        def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
            if not context.is_sample:
                chosen = self._select(columns)
                yield from (batch.columns for batch in self._exchange().hand_over(chosen, chosen.columns)[1])
            elif len(self._head):
                context.hints.is_cut |= len(self._head) == self._most_rows
                yield [self._head.column(at).combine_chunks() for at in columns]

        def head(count: int) -> list[pa.Array]:
            return [column[:count].combine_chunks() for column in self._head.columns]

        return Table(self._schema.names, batches, head, lambda row: f"{self.name}, in one of its rows")

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        for role, at in context.layout.columns.roles.items() if context.layout.columns else ():
            if not isinstance(kind := self._schema[at].dataType, KNOWN_TYPES):
                raise InputError(
                    f"{self.name}: the {role} has type {kind.simpleString()}; cast it, or name another column"
                )
        return read_table(self.table(context), context)

    def piece(self, entry: Entry) -> Piece:
        roles = entry.columns.roles
        table = self._select(roles.values()).toDF(*roles).withColumn("file", f.lit(""))
        return Piece(self._exchange().kept(table), {"": entry})

    @cached_property
    def _schema(self) -> t.StructType:
        exchange = self._exchange()
        held = self._make(exchange.spark)
        if held.isStreaming:
            raise InputError(f"{self.name} is a stream, which has no end; write it to a table first")
        refuse_raw_files(held, self.name, exchange)
        return held.schema

    @property
    def _most_rows(self) -> int:
        return max(SAMPLE_ROWS, min(_HEAD_ROWS, _HEAD_CELLS // max(1, len(self._schema))))

    @cached_property
    def _head(self) -> pa.Table:
        """Arrow lacks some of Spark's types, so a column that can be no id and no weight comes as text."""
        columns = [
            f"c{at}" if isinstance(field.dataType, KNOWN_TYPES) else f"CAST(c{at} AS STRING)"
            for at, field in enumerate(self._schema)
        ]
        return self._select(range(len(columns))).limit(self._most_rows).selectExpr(*columns).toArrow()

    def _select(self, columns: Iterable[int]) -> DataFrame:
        """A query is made anew each time, since a second pass may have another session."""
        numbered = self._make(self._exchange().spark).toDF(*(f"c{at}" for at in range(len(self._schema))))
        return numbered.select(*(f"c{at}" for at in columns))


def as_frame(item: Input, exchange: Callable[[], Exchange]) -> Input:
    """Any other input stays as it is."""
    if isinstance(item, SparkInput):
        return Frame(item.name, lambda spark: item.held, exchange)
    if isinstance(item, QueryInput) and not (item.database or item.parts):
        return Frame(item.name, lambda spark: _answer_of(spark, item.query or ""), exchange)
    return item


def _answer_of(spark: SparkSession, query: str) -> DataFrame:
    try:
        # Spark would carry out any other statement at once. Only a query can stand within another.
        answer = spark.sql(f"SELECT * FROM ({_ENDING.sub('', query)}\n)")
        _ = answer.schema
    except AnalysisException as error:
        raise InputError(
            Option("query"), f" must be one query in Spark SQL, over Spark's tables: {one_line(error)}"
        ) from None
    # A column without an alias is named by its expression, which may hold a salt, and a manifest keeps the names.
    are_made = ["(" in name and not name.startswith(":") and f"`{name}`" not in query for name in answer.columns]
    names = [str(at + 1) if are_made[at] else name for at, name in enumerate(answer.columns)]
    return answer.toDF(*names) if any(are_made) else answer
