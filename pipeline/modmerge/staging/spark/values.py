"""Type and check ids and weights on the executors, as `reading.meaning.values` does on the driver."""

from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f
from pyspark.sql import types as t

from modmerge.reading.base import Context
from modmerge.reading.meaning.spelling import ODD_TEXT
from modmerge.reading.meaning.values import NO_END

_WEIGHT = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\z"
# Spark SQL cannot compose accents. Latin, Cyrillic and Chinese letters of these ranges need no composing.
_MAY_NOT_BE_PLAIN = ODD_TEXT + r"|[^\x00-\u02ff\u0400-\u045f\u4e00-\u9fff]"
_TEXT = (t.StringType, t.VarcharType, t.CharType)
_FLOATS = (t.FloatType, t.DoubleType)
KNOWN_TYPES = (*_TEXT, t.NumericType, t.BinaryType, t.BooleanType, t.NullType)
ENDS = ("source", "target")


def checked(table: DataFrame, context: Context) -> DataFrame:
    """The table of a piece, with further columns.

    For each end: its `_id`, which is null if it is missing; the `_mark` that then stands for it; and any `_group`,
    which is its kind as text. For the row: its weight as `given`, and whether it has a `fault` for the driver to see.
    """
    types, rule = {field.name: field.dataType for field in table.schema}, context.source.ids
    typed = {f"{end}_typed": _id(f.col(end), types[end]) for end in ENDS}
    if has_kinds := "source_kind" in types:
        typed |= {f"{end}_group": _id(f.col(f"{end}_kind"), types[f"{end}_kind"]).cast("string") for end in ENDS}
    typed["given"] = (
        _weight(f.col("weight"), types["weight"], context.source.signed) if "weight" in types else f.lit(1.0)
    )
    table = table.withColumns(typed)  # as columns, each is worked out once however often it is used
    table = table.withColumns({f"{end}_mark": _mark(end, types[end], context) for end in ENDS})

    ids, faults, needs_weight = {}, [], f.lit(True)
    for end in ENDS:
        value, mark = f.col(f"{end}_typed"), f.col(f"{end}_mark")
        ids[f"{end}_id"] = f.when(mark.isNull(), value)
        faults.append(value.isNull() & mark.isNull())
        # The driver looks for a mark among floats only after it has checked the rest of their row.
        is_excused = mark.eqNullSafe(NO_END) if isinstance(types[end], _FLOATS) else mark.isNotNull()
        needs_weight &= ~is_excused
        if has_kinds:
            has_no_kind = _is_empty(f.col(f"{end}_kind"), types[f"{end}_kind"])
            faults.append(f.col(f"{end}_group").isNull() & ~(is_excused & has_no_kind))
        if not is_number(types[end]):
            faults.append(f.octet_length(value).cast("bigint") > context.limits.vertex)
            faults += [value.rlike(_MAY_NOT_BE_PLAIN)] if rule.plain_text else []
    faults.append(f.col("given").isNull() & needs_weight)
    return table.withColumns(ids | {"fault": reduce(or_, faults).eqNullSafe(True)})


def is_number(kind: t.DataType) -> bool:
    """Whether ids of this type become BIGINT. All others become STRING."""
    return isinstance(kind, (t.IntegralType, *_FLOATS))


def _mark(end: str, kind: t.DataType, context: Context) -> Column:
    """Null for an end that is there."""
    rule, value = context.source.ids, f.col(f"{end}_typed").cast("string")
    mark = f.lit(None).cast("string")
    marks = [*rule.may_be_missing.marks, *([NO_END] if rule.drops_empty else [])]
    if marks and (rule.missing or not is_number(kind)):
        mark = f.when(value.isin(*marks), value)
    return f.when(_is_empty(f.col(end), kind), NO_END).otherwise(mark) if rule.drops_empty else mark


def _is_empty(value: Column, kind: t.DataType) -> Column:
    if isinstance(kind, _FLOATS):
        return value.isNull() | f.isnan(value)
    return value.isNull() | (_text(value) == "") if isinstance(kind, (*_TEXT, t.BinaryType)) else value.isNull()


def _text(value: Column) -> Column:
    """A column's own collation could make two ids equal."""
    return value.cast("string").cast(t.StringType("UTF8_BINARY"))


def _id(value: Column, kind: t.DataType) -> Column:
    """BIGINT or STRING, and null if it is no id that the executors know."""
    if isinstance(kind, t.IntegralType):
        return value.cast("bigint")
    if isinstance(kind, _FLOATS):
        limit = 2.0 ** (24 if isinstance(kind, t.FloatType) else 53)
        return f.when((f.abs(value) < limit) & (value == f.rint(value)), value.try_cast("bigint"))
    if isinstance(kind, (*_TEXT, t.BinaryType)) or (isinstance(kind, t.DecimalType) and kind.scale == 0):
        return f.when((_text(value) != "") & f.is_valid_utf8(_text(value)), _text(value))
    return f.lit(None).cast("string")


def _weight(value: Column, kind: t.DataType, signed: bool) -> Column:
    """DOUBLE, and null if it is no weight that the executors know."""
    if isinstance(kind, t.IntegralType | t.BooleanType | t.DoubleType):
        number = value.cast("double")
    elif isinstance(kind, (*_TEXT, t.DecimalType)):
        number = f.when(_text(value).rlike(_WEIGHT), _text(value).try_cast("double"))
    else:  # a 32-bit float counts by its shortest spelling, which Java 17 does not always give
        return f.lit(None).cast("double")
    # In Spark, NaN is above infinity.
    return f.when((f.abs(number) < float("inf")) & (f.lit(signed) | (number >= 0)), number)
