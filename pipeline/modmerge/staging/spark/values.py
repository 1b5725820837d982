"""Type, check and respell ids and weights on the executors, as `reading.meaning` does on the driver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f
from pyspark.sql import types as t

from modmerge.reading.meaning.respelling import NUMBER, ODD_TEXT
from modmerge.reading.meaning.values import NO_END
from modmerge.runtime.options import Options

_WEIGHT = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\z"
_PARTS = r"^[-+]?([0-9]*)\.?([0-9]*)[eE]?(.*)"
_ZEROS = "0" * 100  # more than an exponent of two digits can move
_TEXT = (t.StringType, t.VarcharType, t.CharType)
KNOWN_TYPES = (*_TEXT, t.NumericType, t.BinaryType, t.BooleanType, t.NullType)
ENDS = ("source", "target")
_ROW = (*ENDS, "weight", "fault", "marked")


@dataclass(frozen=True)
class Piece:
    """Rows as they were read: `source`, `target`, perhaps `weight`, and for text `unclean` and `line`."""

    table: DataFrame
    records: list[dict[str, Any]]  # of its inputs
    # Raises for one faulty row of `table`.
    refuse: Callable[[DataFrame], None]
    is_stored: bool = False  # whether a second pass is cheap, and gives the same rows
    is_counted: bool = True  # if not, it is the only piece, and the fold counts its rows


def checked(table: DataFrame, prefixes: tuple[str, str] | None, options: Options) -> DataFrame:
    """The table, and beside it what `rows_of` and `first_fault` take."""
    kinds = {field.name: field.dataType for field in table.schema}
    typed = {f"typed_{end}": _id(f.col(end), kinds[end]) for end in ENDS}
    typed["typed_weight"] = (
        _weight(f.col("weight"), kinds["weight"], options.signed) if "weight" in kinds else f.lit(1.0)
    )
    *ids, weight = map(f.col, typed)  # as columns, each is worked out once however often it is used
    absent = marked = [f.lit(False)] * 2
    if options.missing is not None:
        marked = [value.cast("string").eqNullSafe(options.missing) for value in ids]
        absent = [_is_empty(f.col(end), kinds[end]) | mark for end, mark in zip(ENDS, marked, strict=True)]
    is_lost = absent[0] | absent[1]

    faults = [value.isNull() & ~gap for value, gap in zip(ids, absent, strict=True)] + [weight.isNull() & ~is_lost]
    faults += [f.col("unclean")] if "unclean" in kinds else []
    is_text = [not isinstance(kinds[end], t.IntegralType | t.FloatType | t.DoubleType) for end in ENDS]
    for at in (at for at in (0, 1) if is_text[at]):
        if options.assumes("plain-text"):  # Spark SQL cannot compose accents
            faults.append(f.coalesce(ids[at].rlike(ODD_TEXT), f.lit(False)))
        if options.numeric_ids:
            ids[at] = _plain_number(ids[at])
    if prefixes or any(is_text):
        ids = [value.cast("string") for value in ids]
    if prefixes:
        ids = [f.concat(f.lit(prefix), value) for prefix, value in zip(prefixes, ids, strict=True)]
    if options.missing is not None:
        one, other = (f.when(~gap, value) for value, gap in zip(ids, absent, strict=True))
        ids, weight = [f.coalesce(one, other), f.coalesce(other, one)], f.when(~is_lost, weight)
    columns = [*ids, weight, reduce(or_, faults), marked[0] | marked[1]]
    named = (column.alias(f"checked_{name}") for name, column in zip(_ROW, columns, strict=True))
    return table.withColumns(typed).select("*", *named)


def rows_of(checked: DataFrame) -> DataFrame:
    """A row that lacks an end has its other end twice, and no weight. `marked` is for the mark of `--missing`."""
    return checked.select(*(f"checked_{name}" for name in _ROW)).toDF(*_ROW)


def first_fault(checked: DataFrame) -> DataFrame:
    return checked.where("checked_fault").limit(1)


def _is_empty(value: Column, kind: t.DataType) -> Column:
    if isinstance(kind, t.FloatType | t.DoubleType):
        return value.isNull() | f.isnan(value)
    return value.isNull() | _text(value).isin("", NO_END) if isinstance(kind, _TEXT) else value.isNull()


def _text(value: Column) -> Column:
    """A column's own collation could make two ids equal."""
    return value.cast("string").cast(t.StringType("UTF8_BINARY"))


def _id(value: Column, kind: t.DataType) -> Column:
    """BIGINT or STRING, and null if it is no id that the executors know."""
    if isinstance(kind, t.IntegralType):
        return value.cast("bigint")
    if isinstance(kind, t.FloatType | t.DoubleType):
        limit = 2.0 ** (24 if isinstance(kind, t.FloatType) else 53)
        return f.when((f.abs(value) < limit) & (value == f.rint(value)), value.try_cast("bigint"))
    if isinstance(kind, (*_TEXT, t.BinaryType)) or (isinstance(kind, t.DecimalType) and kind.scale == 0):
        return f.when((_text(value) != "") & f.is_valid_utf8(_text(value)), _text(value))
    return f.lit(None).cast("string")


def _plain_number(text: Column) -> Column:
    whole, fraction, exponent = (f.regexp_extract(text, _PARTS, group) for group in (1, 2, 3))
    digits = f.concat(f.lit(_ZEROS), whole, fraction, f.lit(_ZEROS))
    point = len(_ZEROS) + f.length(whole) + f.coalesce(exponent.try_cast("int"), f.lit(0))
    spelled = f.concat(f.left(digits, point), f.lit("."), f.substr(digits, point + 1))
    sign = f.when(text.rlike("^-[0.]*[1-9]"), "-").otherwise("")
    plain = f.concat(sign, f.regexp_replace(spelled, r"^0+(?=[0-9])|\.0*+\z|(?<=[1-9])0++\z", ""))
    return f.when(text.rlike(NUMBER.removesuffix("$") + r"\z"), plain).otherwise(text)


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
