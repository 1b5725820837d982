"""The way in. This module does not import PySpark, which is an extra."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from itertools import chain
from typing import TYPE_CHECKING, Any

from modmerge.reading.base import Batch, Context, Family, Hints, Input
from modmerge.reading.inputs import local_files, read_inputs
from modmerge.reading.objects.base import SparkInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import Tally
from modmerge.staging.spark.unfit import Unfit

if TYPE_CHECKING:
    from modmerge.staging.spark.sessions.exchange import Exchange


@contextmanager
def read_on_spark(
    inputs: Sequence[Input], context: Context, records: list[dict[str, Any]], workspace: Workspace
) -> Iterator[tuple[Iterator[Batch], Tally | None]]:
    """Batches of pairs that are folded already, with the tally of their rows; or else the rows themselves."""
    if find_spec("pyspark") is None:
        raise InputError("--engine spark needs PySpark and Java 17; run pip install 'modmerge[spark]'")
    from modmerge.staging.spark.folding import fold_pieces
    from modmerge.staging.spark.sessions.finding import connected
    from modmerge.staging.spark.sources.frames import as_frame
    from modmerge.staging.spark.sources.planning import plan_inputs

    given = inputs[0].held.sparkSession if isinstance(inputs[0], SparkInput) else None
    size = sum(local_files(inputs).values())
    with ExitStack() as undoing:

        @cache
        def exchange() -> "Exchange":
            """What the top of a file shows is settled before Java starts."""
            return undoing.enter_context(connected(given, size, workspace))

        def then_let_go(batches: Iterator[Batch]) -> Iterator[Batch]:
            yield from batches
            undoing.close()

        inputs = [as_frame(inputs[0], exchange), *inputs[1:]]
        said: list[str] = []
        trial = replace(context, notice=said.append, family=Family(), hints=Hints())
        try:
            plan = plan_inputs(inputs, trial, records)
            with workspace.reporter.task("Folding the rows on Spark"), plan.unless_unreadable():
                pairs, tally = fold_pieces(plan.pieces(exchange()), exchange(), trial)
        except Unfit as unfit:
            context.notice(str(unfit))
            records.clear()
            batches, found = read_inputs(inputs, context, records), None
        else:
            vars(context.hints).update(vars(trial.hints))
            for text in said:
                context.notice(text)
            batches, found = chain(pairs, read_inputs(plan.lists, context, records)), tally
        yield then_let_go(batches), found
