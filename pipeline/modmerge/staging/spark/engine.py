"""The way in. This module does not import PySpark, which is an extra, before it is needed."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import chain
from typing import TYPE_CHECKING

from modmerge.reading.base import Batch, Input
from modmerge.reading.inputs import local_files
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.passes import Pass
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import RowRules, Tally
from modmerge.staging.spark.unfit import Unfit

if TYPE_CHECKING:
    from modmerge.staging.spark.sessions.exchange import Exchange


class SparkEngine(ExitStack):
    """Reaches Spark only once it is needed, so what the top of a file shows is settled before Java starts."""

    def __init__(self, inputs: Sequence[Input], workspace: Workspace, is_change: bool = False) -> None:
        super().__init__()
        if find_spec("pyspark") is None:
            raise InputError(Option("engine", "spark"), " needs PySpark and Java 17; run pip install 'modmerge[spark]'")
        from modmerge.staging.spark.sources.frames import as_frame

        self._given = inputs[0].held.sparkSession if isinstance(inputs[0], SparkInput) else None
        self._workspace, self._is_change = workspace, is_change
        self._open: Exchange | None = None
        self.inputs = [as_frame(inputs[0], self._exchange), *inputs[1:]]

    def fold(self, done: Pass, rules: RowRules) -> tuple[Iterator[Batch], Tally | None]:
        """Batches of pairs that are folded already, with the tally of their rows; or else the rows themselves."""
        batches: Iterator[Batch]
        try:
            batches, tally = self._fold(done, rules)
        except Unfit as unfit:
            done.context.notice(unfit.message)
            done.records.clear()
            batches, tally = done.batches(), None
        return self._then_let_go(batches), tally

    def _fold(self, done: Pass, rules: RowRules) -> tuple[Iterator[Batch], Tally | None]:
        from modmerge.staging.spark.folding import fold_pieces
        from modmerge.staging.spark.sources.planning import plan_inputs
        from modmerge.staging.spark.survey import show_top, survey

        if self._is_change:
            raise Unfit(self.inputs[0].name, "it is a change to a stored graph")
        plan = plan_inputs(done)
        show_top(plan.entries, done)
        exchange = self._exchange()
        with self._workspace.reporter.task("Folding the rows on Spark"), plan.unless_unreadable():
            pieces = plan.pieces(exchange)
            survey(pieces, done)
            pairs, tally = fold_pieces(pieces, exchange, done, rules)
        return chain(pairs, done.batches(plan.lists)), tally

    def _exchange(self) -> "Exchange":
        from modmerge.staging.spark.sessions.finding import connected

        if self._open is None:
            size = sum(local_files(self.inputs).values())
            self._open = self.enter_context(connected(self._given, size, self._workspace))
        return self._open

    def _then_let_go(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Let Spark go after the last batch, since the driver's sort needs the memory. A further pass starts anew."""
        yield from batches
        self._open = None
        self.close()
