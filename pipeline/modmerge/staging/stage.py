"""Stage some inputs: settle how they are read, read them with the engine that suits them, and finish the graph."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from modmerge.reading.base import (
    Batch,
    Changing,
    Input,
    ReadOnce,
    Retained,
    Vertices,
    named_together,
)
from modmerge.reading.census import take_census
from modmerge.reading.meaning.ids import WiderForm
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.passes import Pass
from modmerge.reading.queries.query import QueryInput
from modmerge.reading.questions import Question, Unanswered, assume, settle, stop
from modmerge.reading.settling import Decided, check_rows, decide_and_sample, twins_notice
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Text
from modmerge.runtime.workspace import Workspace
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.masses import add_masses, keeping_masses
from modmerge.staging.repeats import RowNotes
from modmerge.staging.rules import Tally
from modmerge.staging.sides import add_sides, find_sides, settle_spaces, without_space_mark
from modmerge.staging.spark.engine import SparkEngine
from modmerge.staging.staged_ids import StagedIds
from modmerge.staging.subgraph import keep_largest_component
from modmerge.storage.graph import DECLARED, Graph
from modmerge.storage.manifest.facts import declares_vertices
from modmerge.storage.parquet import TableWriter

Sift = Callable[[Iterator[Batch]], Iterator[Batch]]


def stage_inputs(
    inputs: Sequence[Input], folder: Path, workspace: Workspace, changing: Changing | None = None, sift: Sift = iter
) -> dict[str, Any]:
    """Write the graph's tables into the folder, and give what its manifest says about them.

    `sift` sees the batches on their way.
    """
    options, assumed, told = workspace.options, list[Question](), set[Text]()

    def tell(text: Text) -> None:
        if text not in told:
            told.add(text)
            workspace.reporter.notice(text)

    with workspace.scratch() as scratch, ExitStack() as closing:
        retained, spark = Retained(scratch.file, closing), None
        if workspace.engine == "spark" or isinstance(inputs[0], SparkInput):
            spark = closing.enter_context(SparkEngine(inputs, workspace, is_change=changing is not None))
            inputs = spark.inputs
        while True:
            settled = settle(lambda own: decide_and_sample(inputs, own, retained, workspace.budget, changing), options)
            assumed += settled.questions
            staging = _Staging(inputs, settled.value, folder, workspace.under(settled.options), spark, sift, tell)
            for text in list[Text]([*(question.assumed for question in assumed), *settled.value.notices]):
                tell(text)
            try:
                facts = staging.write(scratch)
                break
            except Unanswered as error:  # of rows past the sample
                options = assume(error.questions, settled.options, assumed)
                assumed += error.questions
            except ReadOnce:
                if assumed:
                    stop(assumed)
                raise
    doubts = [question.assumed for question in assumed]
    answered = {"options": settled.options.of_graph()} if assumed else {}
    return facts | answered | {"notices": [*doubts, *settled.value.notices, *facts["notices"]], "doubts": doubts}


@dataclass(frozen=True)
class _Staging:
    inputs: Sequence[Input]
    decided: Decided
    folder: Path
    workspace: Workspace
    spark: SparkEngine | None
    sift: Sift
    tell: Callable[[str], None]

    @property
    def _names(self) -> str:
        return named_together([item.name for item in self.inputs])

    def write(self, scratch: Scratch) -> dict[str, Any]:
        """All the rows may show more of the ids than the sample did. They are then read once more."""
        inquiry, source, twins = self.decided.inquiry, self.decided.source, None
        inquiry.retained.keeps_streams = False
        while True:
            notices: list[str] = []
            done = Pass(self.inputs, replace(self.decided.context(source), notice=notices.append), twins)
            try:
                facts = self._read(done, masses := scratch.file("masses"), scratch)
            except WiderForm as wider:
                source = replace(source, ids=replace(source.ids, form=wider.form))
                continue
            check_rows(done, inquiry, is_whole=True)
            ids = StagedIds(self.folder, facts["graph"]["ids"] == "text", bool(facts["edges"]))
            census = take_census(ids, done, inquiry.options, is_change=inquiry.changing is not None)
            if census.questions:
                stop(census.questions)
            if census.twins is None:
                break
            source, twins = done.source, census.twins
        notices += [*done.ids.notices(), *([] if twins is None else [twins_notice(twins)])]
        facts = self._finished(facts, done, masses, notices)
        for text in notices:
            self.tell(text)
        return facts | {"inputs": done.records, "source": done.source.as_json(), "notices": notices}

    def _read(self, done: Pass, masses: Path, scratch: Scratch) -> dict[str, Any]:
        workspace, options = self.workspace, self.workspace.options
        querying = workspace.budget.database_bytes if self.spark or isinstance(self.inputs[0], QueryInput) else 0
        notes = RowNotes(workspace, scratch)
        with self.spark.folded(done, workspace) if self.spark else _read_here(done) as (batches, tally):
            batches = _keeping_listed(self.sift(batches), done, self.folder / DECLARED, options.vertices is not None)
            if options.vertex_weight is not None:
                batches = keeping_masses(batches, masses)
            batches = notes.taken(
                batches, lambda: not ("vertex" in (last := done.records[-1]) or declares_vertices(last))
            )
            facts = stage_locally(batches, querying, self._names, self.folder, workspace, tally)
        return facts | {"graph": facts["graph"] | notes.write(self.folder)}

    def _finished(self, facts: dict[str, Any], done: Pass, masses: Path, notices: list[str]) -> dict[str, Any]:
        folder, workspace, options, spelled = self.folder, self.workspace, self.workspace.options, "vertex"
        stored = (changing := self.decided.inquiry.changing) and changing.spelling
        if stored and done.hints.has_plain_sides:
            raise InputError(
                f"{self._names} declares its own vertices, and the result has a left and a right column; "
                "give the change as such an edge list"
            )
        if done.hints.has_spaces:
            facts, shared = settle_spaces(folder, facts, self._names, workspace, stored.has_spaces if stored else None)
            spelled = without_space_mark(shared)
            if shared and not stored:
                notices.append("the header declares spaces of ids that overlap, so each id is spelled as in User:1")
        if options.vertex_weight is not None and facts["vertices"]:
            add_masses(folder, masses, spelled, workspace, partly=changing is not None)
        if done.hints.has_plain_sides and facts["vertices"]:
            find_sides(Graph(folder, facts), self._names, workspace)
        elif options.bipartite and facts["vertices"]:
            add_sides(folder, workspace)
        if options.largest_component and facts["edges"]:
            kept = keep_largest_component(folder, facts, workspace)
            vertices, edges = facts["vertices"] - kept.vertices, facts["edges"] - kept.edges
            if vertices:
                notices.append(f"--largest-component left out {vertices:,} of the vertices and {edges:,} of the edges")
            facts |= {"vertices": kept.vertices, "edges": kept.edges}
            facts["graph"]["repeated_pairs"] = kept.repeated_pairs
        return facts


@contextmanager
def _read_here(done: Pass) -> Iterator[tuple[Iterator[Batch], Tally | None]]:
    yield done.batches(), None


def _keeping_listed(batches: Iterator[Batch], done: Pass, path: Path, is_asked: bool) -> Iterator[Batch]:
    """An update must know which vertices stay without edges. A list may also be found among the files."""
    with TableWriter(path) as out:
        if is_asked:
            out.write(vertex=pa.nulls(0, pa.string()))
        for batch in batches:
            if isinstance(batch, Vertices) and "vertex" in done.records[-1]:
                out.write(vertex=batch.vertex.cast(pa.string()))
            yield batch
