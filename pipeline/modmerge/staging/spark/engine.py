"""The way in. This module does not import PySpark, which is an extra."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from modmerge.reading.base import Context, Input
from modmerge.reading.objects.base import SparkInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import flag
from modmerge.runtime.workspace import Workspace
from modmerge.staging.spark.refusal import refusal


def stage_on_spark(
    inputs: Sequence[Input],
    context: Context,
    records: list[dict[str, Any]],
    names: str,
    folder: Path,
    workspace: Workspace,
) -> dict[str, Any]:
    """Write the vertices and the edges into the folder, and give their part of the manifest."""
    if workspace.options.signed or workspace.options.two_mode:
        raise refusal(names, f"it has no --objective {workspace.options.objective}")
    for option in ("missing", "numeric_ids", "bipartite", "vertex_weight", "allow_empty"):
        if getattr(workspace.options, option) not in (None, False):
            raise refusal(names, f"it has no {flag(option)}")
    for word in (workspace.options.assume or "").split(","):
        if word in ("decimal-comma", "hash-ids", "no-decimal-comma", "plain-text", "repeated-headers"):
            raise refusal(names, f"it has no --assume '{word}'")
    if find_spec("pyspark") is None:
        raise InputError("--engine spark needs PySpark and Java 17; run pip install 'modmerge[spark]'")
    from modmerge.staging.spark.exchange import exchange_for
    from modmerge.staging.spark.inputs import plan_inputs, raw_rows
    from modmerge.staging.spark.session import spark_session
    from modmerge.staging.spark.staging import stage_rows

    # What can be refused from the top of a file is refused before Java starts.
    plan = plan_inputs(inputs, context, records)
    given = inputs[0].held.sparkSession if isinstance(inputs[0], SparkInput) else None
    with (
        workspace.scratch() as scratch,
        spark_session(given, scratch, workspace) as spark,
        exchange_for(spark, scratch) as exchange,
        raw_rows(plan, exchange, context, workspace.reporter) as raw,
    ):
        return stage_rows(raw, exchange, context.limits, names, folder, workspace)
