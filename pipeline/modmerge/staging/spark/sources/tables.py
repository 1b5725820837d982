"""Parquet files."""

from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrameReader
from pyspark.sql import functions as f

from modmerge.reading.formats.tables.parquet import parquet_file
from modmerge.reading.opening.content import Content
from modmerge.staging.spark.piece import Entries, Entry, Piece, file_column
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.unfit import Unfit

# Spark has no unsigned integers, and reads each as the next wider type.
_TYPES = {"int8": "tinyint", "int16": "smallint", "int32": "int", "int64": "bigint"}
_TYPES |= {"uint8": "smallint", "uint16": "int", "uint32": "bigint", "uint64": "decimal(20,0)"}
_TYPES |= {"bool": "boolean", "float": "float", "double": "double"}
_TYPES |= dict.fromkeys(("string", "large_string", "string_view"), "string")
_TYPES |= dict.fromkeys(("binary", "large_binary", "binary_view"), "binary")


@dataclass(frozen=True)
class ParquetShape:
    """Files of one shape are read together. Only the used columns are named, so the others may have any type."""

    used: tuple[tuple[str, str, str], ...]  # the role, the name and the type of each

    def piece(self, reader: DataFrameReader, entries: Entries, exchange: Exchange) -> Piece:
        quoted = {role: "`" + name.replace("`", "``") + "`" for role, name, _ in self.used}
        reader = reader.schema(", ".join(dict.fromkeys(f"{quoted[role]} {kind}" for role, _, kind in self.used)))
        table = reader.option("parquet.page.verify-checksum.enabled", "true").parquet(*(f"file:{p}" for p in entries))
        return Piece(table.select(*map(f.col, quoted.values()), file_column(entries)).toDF(*quoted, "file"), entries)


def parquet_shape(content: Content, entry: Entry) -> ParquetShape:
    if content.compression:
        raise Unfit(entry.name, f"it is Parquet inside {content.compression}")
    schema = parquet_file(content).schema_arrow
    keys, used = [text.lower() for text in schema.names], list[tuple[str, str, str]]()
    for role, at in entry.columns.roles.items():
        field = schema.field(at)
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        known = f"decimal({kind.precision},{kind.scale})" if pa.types.is_decimal128(kind) else _TYPES.get(str(kind))
        if known is None or (known, role) == ("float", "weight"):
            raise Unfit(entry.name, f"the column {field.name} has type {kind}")
        if keys.count(field.name.lower()) > 1:
            raise Unfit(entry.name, f"several columns are named {field.name}, in one case or another")
        used.append((role, field.name, known))
    return ParquetShape(tuple(used))
