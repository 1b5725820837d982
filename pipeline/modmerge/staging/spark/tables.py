"""Typed tables: Parquet files, the answer of a query, and DataFrames."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as f

from modmerge.reading.base import Context
from modmerge.reading.formats.tables.parquet import open_parquet
from modmerge.reading.meaning.columns import choose_columns, note_columns
from modmerge.reading.meaning.judge.ends import find_columns
from modmerge.reading.meaning.typed import matrix_in
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError
from modmerge.staging.spark.refusal import refusal
from modmerge.staging.spark.session import one_line
from modmerge.staging.spark.values import file_column, typed_rows

# Spark has no unsigned integers, and reads each as the next wider type.
_TYPES = {"int8": "tinyint", "int16": "smallint", "int32": "int", "int64": "bigint"}
_TYPES |= {"uint8": "smallint", "uint16": "int", "uint32": "bigint", "uint64": "decimal(20,0)"}
_TYPES |= {"bool": "boolean", "float": "float", "double": "double"}
_TYPES |= dict.fromkeys(("string", "large_string", "string_view"), "string")


@dataclass(frozen=True)
class ParquetShape:
    """Files of one shape are read together. Only the used columns are named, so the others may have any type."""

    name_and_type: tuple[tuple[str, str], ...]
    above: tuple[str, ...] = ()

    def rows(self, reader: DataFrameReader, paths: list[str]) -> DataFrame:
        schema = ", ".join(f"{_quoted(name)} {kind}" for name, kind in self.name_and_type)
        table = reader.schema(schema).option("parquet.page.verify-checksum.enabled", "true").parquet(*paths)
        used = [f.col(_quoted(name)).alias(f"c{at}") for at, (name, _) in enumerate(self.name_and_type)]
        table = table.select(*used, file_column())
        return typed_rows(table, [table[at] for at in range(len(used))], paths[0].removeprefix("file:"))


def parquet_shape(content: Content, context: Context, how: dict[str, Any]) -> ParquetShape:
    name = content.name
    if content.compression:
        raise refusal(name, f"it is Parquet inside {content.compression}")
    try:
        schema = pq.ParquetFile(content.random_access()).schema_arrow
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{name}: cut short, corrupt or not Parquet ({str(error).strip()})") from None
    table = open_parquet(content)
    if matrix_in(name, table, table.sample, context, {}):
        raise refusal(name, "it is a labelled matrix")
    columns = find_columns(name, schema.names, table.sample, context)
    note_columns(name, columns, context, how)
    keys, used = [text.lower() for text in schema.names], []
    for field in map(schema.field, columns.used):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        known = f"decimal({kind.precision},{kind.scale})" if pa.types.is_decimal128(kind) else _TYPES.get(str(kind))
        if known is None:
            raise refusal(name, f"the column {field.name} has type {kind}")
        if keys.count(field.name.lower()) > 1:
            raise refusal(name, f"several columns are named {field.name}, in one case or another")
        used.append((field.name, known))
    return ParquetShape(tuple(used))


def answer_of(spark: SparkSession, query: str) -> DataFrame:
    try:
        # Spark would carry out any other statement at once.
        spark._jsparkSession.sessionState().sqlParser().parseQuery(query.strip().rstrip(";"))
        return spark.sql(query)
    except AnalysisException as error:
        raise InputError(f"--query must be one query in Spark SQL, over Spark's tables: {one_line(error)}") from None


def frame_rows(table: DataFrame, name: str, context: Context, how: dict[str, Any]) -> DataFrame:
    if table.isStreaming:
        raise InputError(f"{name} is a stream, which has no end; write it to a table first")
    columns = choose_columns(name, table.columns, context)
    note_columns(name, columns, context, how)
    table = table.toDF(*(f"c{at}" for at in range(len(table.columns)))).withColumn("file", f.lit(""))
    return typed_rows(table, [table[at] for at in columns.used], name)


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"
