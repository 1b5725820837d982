"""Parquet files, and the choice of columns that they share with frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, DataFrameReader

from modmerge.reading.base import Columns, Context, named_together
from modmerge.reading.formats.tables.parquet import as_table, parquet_file
from modmerge.reading.meaning.columns import note_columns
from modmerge.reading.meaning.judge.ends import find_columns
from modmerge.reading.meaning.typed import Table, matrix_in
from modmerge.reading.opening.content import Content
from modmerge.staging.spark.unfit import Unfit
from modmerge.staging.spark.values import ENDS, Piece

# Spark has no unsigned integers, and reads each as the next wider type.
_TYPES = {"int8": "tinyint", "int16": "smallint", "int32": "int", "int64": "bigint"}
_TYPES |= {"uint8": "smallint", "uint16": "int", "uint32": "bigint", "uint64": "decimal(20,0)"}
_TYPES |= {"bool": "boolean", "float": "float", "double": "double"}
_TYPES |= dict.fromkeys(("string", "large_string", "string_view"), "string")
_TYPES |= dict.fromkeys(("binary", "large_binary", "binary_view"), "binary")


@dataclass(frozen=True)
class ParquetShape:
    """Files of one shape are read together. Only the used columns are named, so the others may have any type."""

    name_and_type: tuple[tuple[str, str], ...]

    def piece(self, reader: DataFrameReader, files: dict[str, dict[str, Any]]) -> Piece:
        schema = ", ".join(f"`{name.replace('`', '``')}` {kind}" for name, kind in self.name_and_type)
        reader = reader.schema(schema).option("parquet.page.verify-checksum.enabled", "true")
        table = reader.parquet(*(f"file:{path}" for path in files))
        records = list(files.values())

        def refuse(row: DataFrame) -> None:
            if not row.isEmpty():
                raise Unfit(names_of(records), "a value is faulty, or not in plain spelling")

        return Piece(table.toDF(*(*ENDS, "weight")[: len(self.name_and_type)]), records, refuse, is_stored=True)


def names_of(records: Sequence[dict[str, Any]]) -> str:
    return named_together([record["path"] for record in records])


def columns_of(name: str, table: Table, context: Context, how: dict[str, Any]) -> Columns:
    sample = cache(table.sample)
    if matrix_in(name, table, sample, context, {}):
        raise Unfit(name, "it is a labelled matrix")
    columns = find_columns(name, table.names, sample, context)
    note_columns(name, columns, context, how)
    return columns


def parquet_shape(content: Content, context: Context, how: dict[str, Any]) -> ParquetShape:
    name = content.name
    if content.compression:
        raise Unfit(name, f"it is Parquet inside {content.compression}")
    columns = columns_of(name, as_table(name, file := parquet_file(content)), context, how)
    schema, how["rows"] = file.schema_arrow, file.metadata.num_rows
    keys, used = [text.lower() for text in schema.names], list[tuple[str, str]]()
    for field in map(schema.field, columns.used):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        known = f"decimal({kind.precision},{kind.scale})" if pa.types.is_decimal128(kind) else _TYPES.get(str(kind))
        if known is None or (known, len(used)) == ("float", 2):
            raise Unfit(name, f"the column {field.name} has type {kind}")
        if keys.count(field.name.lower()) > 1:
            raise Unfit(name, f"several columns are named {field.name}, in one case or another")
        used.append((field.name, known))
    return ParquetShape(tuple(used))
