"""The spellings of an id in Spark SQL, as `reading.meaning.spelling` has them on the driver."""

from collections.abc import Iterable

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.reading.meaning.spelling import INTEGER, NUMBER, WHOLE_FLOAT, composed
from modmerge.spec.source import IdRule
from modmerge.staging.spark.values import ENDS, is_number

_PARTS = r"^[-+]?([0-9]*)\.?([0-9]*)[eE]?(.*)"
_ZEROS = "0" * 100  # more than an exponent of two digits can move
_SAFE_DIGITS = 18  # so many always fit a BIGINT
AS_FLOAT = "float"


def spelled(table: DataFrame, rule: IdRule, may_have_floats: bool = True) -> DataFrame:
    """The `checked` table with each `_id` as the rule spells it.

    Each end also gets a `_form`, which is null unless its text says something of the form of all ids.
    """
    texts = [end for end in ENDS if not is_number(table.schema[end].dataType)]
    if texts and rule.numeric:
        table = table.withColumns({f"{end}_id": _plain_number(f.col(f"{end}_id")) for end in texts})
    forms = {end: _form(f.col(f"{end}_id"), rule) if end in texts else f.lit(None).cast("string") for end in ENDS}
    table = table.withColumns({f"{end}_form": form for end, form in forms.items()})
    if not (texts and may_have_floats and rule.form == "whole" and rule.numeric is None):
        return table

    def as_integer(end: str) -> Column:
        text = f.col(f"{end}_id")
        plain = text.try_cast("double").try_cast("bigint").cast("string")
        return f.when(f.col(f"{end}_form") == AS_FLOAT, plain).otherwise(text)

    return table.withColumns({f"{end}_id": as_integer(end) for end in texts})


def is_among(column: str, ids: pa.Array) -> Column:
    return f.expr(f"CAST({column} AS STRING) IN ({_listed(ids.unique().cast(pa.string()).to_pylist())})")


def without_twins(column: str, twins: pa.Array) -> Column:
    pairs = zip(twins.to_pylist(), composed(twins).to_pylist(), strict=True)
    forms = f.expr(f"map({_listed(text for pair in pairs for text in pair)})[{column}]")
    return f.when(is_among(column, twins), forms).otherwise(f.col(column))


def _listed(texts: Iterable[str]) -> str:
    """As SQL, since a call to Java for each would be slow. No setting of a session changes what these bytes mean."""
    return ", ".join(f"CAST(X'{text.encode().hex()}' AS STRING)" for text in texts)


def _form(text: Column, rule: IdRule) -> Column:
    form = f.when(text.isNull(), f.lit(None).cast("string"))
    if rule.form == "text":
        return form
    if rule.form == "number":
        return form.when(~_matches(text, NUMBER), "text")
    value = text.try_cast("double")
    form = form.when(
        _matches(text, INTEGER), f.when((f.length(text) > _SAFE_DIGITS) & text.try_cast("bigint").isNull(), "long")
    )
    form = form.when(_matches(text, WHOLE_FLOAT) & (value == f.rint(value)) & (f.abs(value) < 2.0**53), AS_FLOAT)
    return form.when(_matches(text, NUMBER), "number").otherwise("text")


def _matches(text: Column, pattern: str) -> Column:
    """Java's `$` also matches before a last line end."""
    return text.rlike(pattern.removesuffix("$") + r"\z")


def _plain_number(text: Column) -> Column:
    integer, fraction, exponent = (f.regexp_extract(text, _PARTS, group) for group in (1, 2, 3))
    digits = f.concat(f.lit(_ZEROS), integer, fraction, f.lit(_ZEROS))
    point = len(_ZEROS) + f.length(integer) + f.coalesce(exponent.try_cast("int"), f.lit(0))
    with_point = f.concat(f.left(digits, point), f.lit("."), f.substr(digits, point + 1))
    sign = f.when(text.rlike("^-[0.]*[1-9]"), "-").otherwise("")
    plain = f.concat(sign, f.regexp_replace(with_point, r"^0+(?=[0-9])|\.0*+\z|(?<=[1-9])0++\z", ""))
    return f.when(_matches(text, NUMBER), plain).otherwise(text)
