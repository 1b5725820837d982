"""The way in. This module does not import PySpark, which is an extra, before it is needed."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from modmerge.reading.base import Batch, Input
from modmerge.reading.inputs import local_files
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.passes import Pass
from modmerge.runtime.messages import Option
from modmerge.runtime.workspace import Workspace
from modmerge.staging.rules import RowRules, Tally
from modmerge.staging.spark.cluster.session import Cluster, need_pyspark
from modmerge.staging.spark.unfit import Unfit
from modmerge.storage.graph import Graph

if TYPE_CHECKING:
    from modmerge.staging.spark.piece import Piece
    from modmerge.staging.spark.sessions.exchange import Exchange
    from modmerge.staging.spark.sources.planning import ReadingPlan


def session_of(inputs: Sequence[Input]) -> object:
    """That of the user's DataFrame, if that is the input."""
    return inputs[0].held.sparkSession if inputs and isinstance(inputs[0], SparkInput) else None


class SparkEngine(ExitStack):
    """Reaches Spark only once it is needed, so what the top of a file shows is settled before Java starts."""

    def __init__(
        self, inputs: Sequence[Input], workspace: Workspace, is_change: bool = False, cluster: Cluster | None = None
    ) -> None:
        """The session of a `cluster` outlives this."""
        super().__init__()
        need_pyspark(Option("engine", "spark"))
        from modmerge.staging.spark.sources.frames import as_frame

        self._given, self._workspace, self._is_change, self._cluster = session_of(inputs), workspace, is_change, cluster
        self._open: Exchange | None = None
        self.inputs = [as_frame(inputs[0], self._exchange), *inputs[1:]]

    def fold(self, done: Pass, rules: RowRules) -> tuple[Iterator[Batch], Tally | None]:
        """Batches of pairs that are folded already, with the tally of their rows; or else the rows themselves."""
        from modmerge.staging.spark.folding import fold_pieces

        try:
            plan = self._plan(done)
            with self._workspace.reporter.task("Folding the rows on Spark"), plan.unless_unreadable():
                pairs, tally = fold_pieces(self._surveyed(plan, done), self._exchange(), done, rules)
        except Unfit as unfit:
            _leave_to_driver(unfit, done)
            return self._then_let_go(done.batches()), None
        return self._then_let_go(chain(pairs, done.batches(plan.lists))), tally

    def stage(self, done: Pass, rules: RowRules, names: str, folder: Path) -> Graph | None:
        """A graph whose edges stay with the cluster. None if the driver is to read the rows, or none is an edge."""
        from modmerge.staging.spark.cluster.pairs import stage_pieces

        assert self._cluster is not None
        try:
            plan = self._plan(done)
            if plan.lists or done.hints.has_spaces:
                raise Unfit(names, "a list of vertices is among them" if plan.lists else "it declares spaces of ids")
            with plan.unless_unreadable():
                with self._workspace.reporter.task("Checking the rows on Spark"):
                    pieces = self._surveyed(plan, done)
                graph = stage_pieces(pieces, done, rules, names, folder, self._cluster.folder, self._workspace)
        except Unfit as unfit:
            _leave_to_driver(unfit, done)
            return None
        if graph is None:
            done.records.clear()
        return graph

    def _plan(self, done: Pass) -> "ReadingPlan":
        from modmerge.staging.spark.sources.planning import plan_inputs
        from modmerge.staging.spark.survey import show_top

        if self._is_change:
            raise Unfit(self.inputs[0].name, "it is a change to a stored graph")
        plan = plan_inputs(done)
        show_top(plan.entries, done)
        return plan

    def _surveyed(self, plan: "ReadingPlan", done: Pass) -> "list[Piece]":
        from modmerge.staging.spark.survey import survey

        pieces = plan.pieces(self._exchange())
        survey(pieces, done)
        return pieces

    def _exchange(self) -> "Exchange":
        from modmerge.staging.spark.sessions.finding import connected

        if self._open is None and self._cluster:
            self._open = self._cluster.reach().exchange.undone_by(self)
        elif self._open is None:
            size = sum(local_files(self.inputs).values())
            self._open = self.enter_context(connected(self._given, size, self._workspace))
        return self._open

    def _then_let_go(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Let Spark go after the last batch, since the driver's sort needs the memory. A further pass starts anew."""
        yield from batches
        self._open = None
        self.close()


def _leave_to_driver(unfit: Unfit, done: Pass) -> None:
    done.context.notice(unfit.message)
    done.records.clear()
