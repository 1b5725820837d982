"""Type and check ids and weights on the executors. The words for a bad value are those of our own reader."""

from collections.abc import Sequence
from typing import Any, NoReturn

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as f
from pyspark.sql import types as t

from modmerge.reading.meaning.values import checked_edges, shown
from modmerge.runtime.batches.arrays import strings
from modmerge.staging.spark.refusal import refusal

_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\z"
_TEXT = (t.StringType, t.VarcharType, t.CharType)


def file_column() -> Column:
    return f.col("_metadata.file_path").alias("file")


def typed_rows(
    table: DataFrame,
    used: Sequence[Column],
    name: str,
    above: Column | None = None,
    unclean: Column | None = None,
    line: Column | None = None,
) -> DataFrame:
    """The columns source, target and perhaps weight, and for `survey` file, above (not an edge) and fault."""
    kinds = [field.dataType for field in table.select(*used).schema]
    typed = [_id(used[at], kinds[at], name).alias(role) for at, role in enumerate(("source", "target"))]
    typed += [_weight(used[2], kinds[2], name).alias("weight")] if len(used) > 2 else []
    is_bad = f.coalesce(*(f.when(value.isNull(), True) for value in typed))
    unclean = f.lit(None).cast("string") if unclean is None else unclean
    above = f.lit(False) if above is None else above
    fault = f.struct(
        unclean.alias("unclean"),
        _bytes(f.lit("") if line is None else line).alias("line"),
        f.array(*map(_bytes, used)).alias("values"),
        f.array(*(f.lit(isinstance(kind, t.FloatType | t.DoubleType)) for kind in kinds)).alias("floats"),
    )
    fault = f.when(~above & (unclean.isNotNull() | is_bad), fault)
    return table.select(*typed, "file", above.alias("above"), fault.alias("fault"))


def survey(rows: DataFrame) -> list[Row]:
    """For each file: its rows, its lines above them, whether any id is text, and one fault if it has any."""
    is_text = f.lit(False)
    for end in ("source", "target"):
        if isinstance(rows.schema[end].dataType, t.StringType):
            is_text |= ~f.col(end).try_cast("bigint").cast("string").eqNullSafe(f.col(end))
    above = f.col("above")
    counts = f.count_if(~above).alias("rows"), f.count_if(above).alias("above")
    found = rows.groupBy("file").agg(*counts, f.max(is_text & ~above).alias("text"), f.min("fault").alias("fault"))
    return sorted(found.collect(), key=lambda row: row.file)


def raise_fault(name: str, fault: Any) -> NoReturn:
    if fault.unclean:
        raise refusal(name, f"the line {shown(bytes(fault.line).decode(errors='replace'))} has {fault.unclean}")
    values = [bytes(value) for value in fault["values"]]
    row = shown(b", ".join(values).decode(errors="replace"))
    source, target, *weight = (
        strings([value]).cast(pa.float64()) if is_float and value else strings([value])
        for value, is_float in zip(values, fault.floats, strict=True)
    )
    checked_edges(source, target, weight[0] if weight else None, lambda _: f"{name}, in the row {row}")
    raise refusal(name, f"the row {row} has a value that is not in plain spelling")


def _bytes(value: Column) -> Column:
    return f.coalesce(value.cast("string"), f.lit("")).cast("binary")


def _id(value: Column, kind: t.DataType, name: str) -> Column:
    """BIGINT or STRING, and null if it is no id."""
    if isinstance(kind, t.IntegralType):
        return value.cast("bigint")
    if isinstance(kind, t.FloatType | t.DoubleType):
        limit = 2.0 ** (24 if isinstance(kind, t.FloatType) else 53)
        return f.when((f.abs(value) < limit) & (value == f.rint(value)), value.try_cast("bigint"))
    if isinstance(kind, _TEXT) or (isinstance(kind, t.DecimalType) and kind.scale == 0):
        # A column's own collation could make two ids equal.
        text = value.cast("string").cast(t.StringType("UTF8_BINARY"))
        return f.when((text != "") & f.is_valid_utf8(text), text)
    raise refusal(name, f"an end has type {kind.simpleString()}, and not that of integers or text")


def _weight(value: Column, kind: t.DataType, name: str) -> Column:
    """DOUBLE, and null if it is no weight."""
    if isinstance(kind, t.IntegralType | t.BooleanType | t.DoubleType):
        number = value.cast("double")
    elif isinstance(kind, (*_TEXT, t.DecimalType)):
        text = value.cast("string")
        number = f.when(text.rlike(_NUMBER), text.try_cast("double"))
    else:
        # We read a 32-bit float by its shortest spelling, which Java 17 does not always give.
        raise refusal(name, f"the weight has type {kind.simpleString()}, and is not cast to double or decimal")
    # In Spark, NaN is above infinity.
    return f.when((number >= 0) & (number < float("inf")), number)
