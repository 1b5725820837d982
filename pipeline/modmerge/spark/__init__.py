"""Staging on Spark. All work is Spark SQL, so executors need neither Python nor modmerge.

session -> inputs (text, tables) -> values (checked rows) -> staging (numbering, folding) -> exchange (back to us)

This module stays light, and does not import PySpark.
"""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from modmerge.errors import InputError
from modmerge.reading import Batch, Context, Input
from modmerge.reading.objects import ObjectInput
from modmerge.workshop import Workshop


class SparkInput(ObjectInput):
    """A Spark DataFrame, which implies the engine."""

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        raise InputError(f"{self.name} stays on the executors, so only Spark can stage it")


def refusal(name: str, reason: str) -> InputError:
    return InputError(f"{name}: Spark cannot read this exactly: {reason}; use --engine duckdb")


def stage_on_spark(
    inputs: Sequence[Input], context: Context, records: list[dict[str, Any]], names: str, folder: Path, shop: Workshop
) -> dict[str, Any]:
    """Write the vertices and the edges into the folder, and give their part of the manifest."""
    if find_spec("pyspark") is None:
        raise InputError("--engine spark needs PySpark and Java 17; run pip install 'modmerge[spark]'")
    from modmerge.spark.exchange import exchange_for
    from modmerge.spark.inputs import plan_inputs, raw_rows
    from modmerge.spark.session import spark_session
    from modmerge.spark.staging import stage_rows

    # What can be refused from the top of a file is refused before Java starts.
    plan = plan_inputs(inputs, context, records)
    given = inputs[0].held.sparkSession if isinstance(inputs[0], SparkInput) else None
    with (
        shop.scratch() as scratch,
        spark_session(given, scratch, shop) as spark,
        exchange_for(spark, scratch) as exchange,
        raw_rows(plan, exchange, context, shop.reporter) as raw,
    ):
        return stage_rows(raw, exchange, names, folder, shop)
