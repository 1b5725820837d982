"""Stage some inputs: settle how they are read, read them with the engine that suits them, and finish the graph."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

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
from modmerge.reading.objects.vectors import VectorMatrix
from modmerge.reading.passes import Pass
from modmerge.reading.queries.query import QueryInput
from modmerge.reading.questions import Question, Unanswered, assume, settle, stop
from modmerge.reading.settling import Decided, check_rows, decide_and_sample, twins_notice
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.workspace import Workspace
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Source
from modmerge.staging.linking import Linked, check_has_links, link_vertices, need_faiss
from modmerge.staging.linking.rows import LinkedRows
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.masses import add_masses, keeping_masses
from modmerge.staging.repeats import RowNotes
from modmerge.staging.rules import RowRules, VertexRules
from modmerge.staging.sides import add_sides, find_sides, settle_spaces, without_space_mark
from modmerge.staging.spark.cluster.session import Cluster
from modmerge.staging.spark.engine import SparkEngine
from modmerge.staging.staged_ids import StagedIds
from modmerge.staging.subgraph import keep_largest_component
from modmerge.storage.graph import DECLARED, Graph
from modmerge.storage.manifest.facts import InputRecord, Links, declares_vertices
from modmerge.storage.parquet import TableWriter

Sift = Callable[[Iterator[Batch]], Iterator[Batch]]
Link = Callable[[Graph, LinkedRows], Linked]


@dataclass(frozen=True)
class StagedInputs:
    """The graph of some inputs, and how they were read."""

    graph: Graph
    records: list[InputRecord]
    source: Source
    links: Links | None
    options: InputOptions  # with any answers that were taken unasked
    notices: list[Text]
    doubts: list[Text]  # those of the notices that tell of such answers


def stage_inputs(
    inputs: Sequence[Input],
    options: InputOptions,
    folder: Path,
    workspace: Workspace,
    changing: Changing | None = None,
    sift: Sift = iter,
    link: Link = link_vertices,
    cluster: Cluster | None = None,
) -> StagedInputs:
    """Write the graph's tables into the folder. `sift` sees the batches on their way.

    `link` makes the edges of a table that has none. With a `cluster`, the edges stay there if they can.
    """
    assumed: list[Question] = []
    told: set[Text] = set()

    def tell(notices: Sequence[Text]) -> None:
        for text in notices:
            if text not in told:
                told.add(text)
                workspace.reporter.notice(text)

    with workspace.scratch() as scratch, ExitStack() as closing:
        retained, spark = Retained(scratch.file, closing), None
        if workspace.engine == "spark" or isinstance(inputs[0], SparkInput):
            spark = closing.enter_context(SparkEngine(inputs, workspace, changing is not None, cluster))
            inputs = spark.inputs
        while True:
            settled = settle(lambda own: decide_and_sample(inputs, own, retained, workspace.budget, changing), options)
            decided, options = settled.value, settled.options
            assumed += settled.questions
            doubts: list[Text] = [question.assumed for question in assumed]
            tell([*doubts, *decided.notices])
            rules = RowRules.of(decided.source, options.allow_empty), _vertex_rules(options, changing is not None)
            try:
                stager = _Stager(inputs, decided, *rules, folder, workspace, spark, cluster is not None, sift, link)
                (graph, links, notices), done = stager.write(scratch)
            except Unanswered as error:  # of rows past the sample
                options = assume(error.questions, options, assumed)
                assumed += error.questions
            except ReadOnce:
                if assumed:
                    stop(assumed)
                raise
            else:
                tell(notices)
                notices = [*doubts, *decided.notices, *notices]
                return StagedInputs(graph, done.records, done.source, links, options, notices, doubts)


def _vertex_rules(options: InputOptions, is_change: bool) -> VertexRules:
    return VertexRules(
        list_name=options.vertices,
        has_masses=options.vertex_weight is not None,
        may_be_partial=bool(options.assumes("partial-list")),
        is_change=is_change,
        largest_component=options.largest_component,
    )


@dataclass(frozen=True)
class _Stager:
    """Stages inputs whose `Source` is settled."""

    inputs: Sequence[Input]
    decided: Decided
    row_rules: RowRules
    vertex_rules: VertexRules
    folder: Path
    workspace: Workspace
    spark: SparkEngine | None
    is_distributed: bool
    sift: Sift
    link: Link

    @property
    def _names(self) -> str:
        return named_together([item.name for item in self.inputs])

    def write(self, scratch: Scratch) -> tuple[Linked, Pass]:
        """Write the graph, and give it with its notices, and the pass that read it.

        All the rows may show more of the ids than the sample did. They are then read once more.
        """
        inquiry, source, twins = self.decided.inquiry, self.decided.source, None
        inquiry.retained.keeps_streams = False
        while True:
            notices: list[Text] = []
            done = Pass(self.inputs, replace(self.decided.context(source), notice=notices.append), twins)
            masses = scratch.file("masses")
            linked = self._rows_to_link(done, scratch) if source.is_linked else None
            try:
                graph = self._read(done, masses, linked, scratch)
            except WiderForm as wider:
                source = replace(source, ids=replace(source.ids, form=wider.form))
                continue
            check_rows(done, inquiry, is_whole=True)
            census = take_census(StagedIds(graph), done, inquiry)
            if census.questions:
                stop(census.questions)
            if census.twins is None:
                break
            source, twins = done.source, census.twins
        notices += done.ids.notices()
        if twins is not None:
            notices.append(twins_notice(twins))
        links = None
        if linked is not None:
            graph, links, told = self.link(graph, linked)
            notices += told
            if not self.row_rules.allow_empty:
                check_has_links(graph, self._names)
        return Linked(self._finish(graph, done, masses, notices), links, notices), done

    def _rows_to_link(self, done: Pass, scratch: Scratch) -> LinkedRows:
        matrix = next((item.matrix for item in self.inputs if isinstance(item, VectorMatrix)), None)
        if done.source.neighbours:
            need_faiss()
        return LinkedRows(done.source, self._names, done.records, matrix, self.workspace, scratch)

    def _read(self, done: Pass, masses: Path, linked: LinkedRows | None, scratch: Scratch) -> Graph:
        def is_in_edge_list() -> bool:
            return "vertex" not in done.records[-1] and not declares_vertices(done.records[-1])

        workspace, rules = self.workspace, self.row_rules
        has_database = self.spark is not None or isinstance(self.inputs[0], QueryInput)
        reader_bytes = workspace.budget.database_bytes if has_database else 0
        notes = RowNotes(rules, workspace, scratch)
        if linked is not None:  # on this machine, even if Spark holds the table
            batches, tally, rules = linked.taken(done.batches()), None, replace(rules, allow_empty=True)
        elif self.spark and self.is_distributed:
            if graph := self.spark.stage(done, rules, self._names, self.folder):
                return graph
            batches, tally = done.batches(), None
        else:
            batches, tally = self.spark.fold(done, rules) if self.spark else (done.batches(), None)
        batches = self.sift(batches)
        batches = _keeping_listed(batches, done, self.folder / DECLARED, self.vertex_rules.list_name is not None)
        if self.vertex_rules.has_masses:
            batches = keeping_masses(batches, masses)
        batches = notes.taken(batches, is_in_edge_list)
        graph = stage_locally(
            batches, rules, self._names, self.folder, workspace, reader_bytes=reader_bytes, tally=tally
        )
        return notes.write(graph)

    def _finish(self, graph: Graph, done: Pass, masses: Path, notices: list[Text]) -> Graph:
        """Settle the spaces of ids, add masses and sides, and keep to the largest component, as far as each applies."""
        workspace, changing, spelled = self.workspace, self.decided.inquiry.changing, "vertex"
        stored = changing.spelling if changing else None
        if stored and done.hints.has_plain_sides:
            raise InputError(
                f"{self._names} declares its own vertices, and the result has a left and a right column; "
                "give the change as such an edge list"
            )
        if done.hints.has_spaces:
            as_stored = stored.has_spaces if stored else None
            graph, shared = settle_spaces(graph, self.row_rules, self._names, workspace, as_stored)
            spelled = without_space_mark(shared)
            if shared and not stored:
                notices.append("the header declares spaces of ids that overlap, so each id is spelled as in User:1")
        if self.vertex_rules.has_masses and graph.vertices:
            add_masses(self.folder, masses, spelled, self.vertex_rules, workspace)
        if done.hints.has_plain_sides and graph.vertices:
            find_sides(graph, self._names, workspace)
        elif done.source.bipartite and graph.vertices:
            add_sides(self.folder, workspace)
        if not (self.vertex_rules.largest_component and graph.edges):
            return graph
        kept = keep_largest_component(graph, workspace)
        if kept.vertices < graph.vertices:
            lost = f"{graph.vertices - kept.vertices:,} of the vertices and {graph.edges - kept.edges:,} of the edges"
            notices.append(Message(Option("largest_component", True), f" left out {lost}"))
        return kept


def _keeping_listed(batches: Iterator[Batch], done: Pass, path: Path, is_asked: bool) -> Iterator[Batch]:
    """Write down the listed vertices, which an update keeps without edges. A list may be among the files, unasked."""
    with TableWriter(path) as out:
        if is_asked:
            out.write(vertex=pa.nulls(0, pa.string()))
        for batch in batches:
            if isinstance(batch, Vertices) and "vertex" in done.records[-1]:
                out.write(vertex=batch.vertex.cast(pa.string()))
            yield batch
