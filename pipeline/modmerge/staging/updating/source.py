"""Applies a change to a result's graph, as the source of an ordinary job."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import get_args

from modmerge.reading.questions import assume
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.spec.source import Form, Source
from modmerge.staging.graph_source import GraphSource, digest_of, record_of_result, stage_once
from modmerge.staging.updating.change import Change
from modmerge.staging.updating.declared import merge_idle, write_declared
from modmerge.staging.updating.fitting import check_fit
from modmerge.staging.updating.merging import MEMBERSHIP, Merging
from modmerge.storage.folders import is_intact
from modmerge.storage.graph import StagedGraph, graph_files
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import GraphFacts, Reading, as_stored
from modmerge.storage.outputs import input_files
from modmerge.storage.result import StoredResult, same_run


@dataclass(frozen=True)
class Updated(GraphSource):
    parent: StoredResult
    name: str
    change: Change
    digest: str  # of the change
    job: Job
    scratch: Scratch  # lasts as long as the job

    def identity(self) -> str:
        return digest_of([self.parent.manifest.run_id, self.digest])

    def reading(self) -> Reading | None:
        return self.parent.manifest.graph.reading

    def holds_updates_of(self, result: Manifest) -> bool:
        """Another update of the same parent can be made again from that."""
        own, history = self.parent.manifest, result.history
        return (history is not None and history.parent == own.run_id) or own.descends_from(result)

    def may_ask(self) -> bool:
        return True

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        with workspace.scratch() as scratch:
            merging = Merging(self.change, self.name, self.job, workspace, scratch, self.scratch.within())
            write = partial(self._write, merging, workspace)
            graph = stage_once(identity, self.reading(), workspace, write, strict=self.job.input.strict)
        return replace(graph, held=merging.held)

    def _write(self, merging: Merging, workspace: Workspace, folder: Path) -> GraphFacts:
        change, added, options = self.change, self.change.added_graph, self.job.input
        with workspace.reporter.task("Applying the change"), same_run(self.parent):
            parent = StagedGraph.open(self.parent.path)
            parent.check_counts(self.name)
            write_declared([parent, added] if added else [parent], folder, workspace)
            merge_idle(parent, added, change.removed_graphs, folder, workspace)
            graph, counts = merging.write(parent, folder)
            if added and parent.vertices:
                merging.questions += check_fit(parent, added, self.name, self.job)
        # Each has one answer, which accepts the graph as it now is.
        questions = [question for question in merging.questions if not options.assumes(question.kind)]
        assume(questions, options)
        doubts = [question.assumed for question in (*merging.assumed, *questions)]
        for text in doubts:
            workspace.reporter.notice(text)
        # The next update inherits the options, so they leave out what is said of this change alone.
        words = [word for word in (options.assume or "").split(",") if word != "whole-pairs"]
        return GraphFacts(
            vertices=graph.vertices,
            edges=graph.edges,
            inputs=[record_of_result(parent, self.name, parent.edges), *change.records],
            input_digest=self.identity(),
            options=replace(options, assume=",".join(words) or None, query=parent.facts.options.query),
            notices=as_stored([text for part in change.parts for text in part.notices] + [*doubts]),
            doubts=as_stored([text for part in change.parts for text in part.doubts] + [*doubts]),
            summary=graph.summary,
            reading=self.reading(),
            input_files=input_files(self.parent) | change.input_files,
            source=_source_after(parent.facts.source, change),
            change=counts,
        )


def _source_after(source: Source | None, change: Change) -> Source | None:
    """The result's `Source`, with the wider form that the added ids may have."""
    if source is None or change.added is None:
        return source
    form = max(source.ids.form, change.added.source.ids.form, key=get_args(Form).index)
    return replace(source, ids=replace(source.ids, form=form))


def check_parent(parent: StoredResult, name: str) -> Generator[None]:
    """Check all that an update starts from, one table a step."""
    for table in (*graph_files(parent.manifest), MEMBERSHIP, "communities.parquet"):
        with same_run(parent):
            if not is_intact(parent.path, parent.manifest, [table]):
                raise InputError(f"{name} is damaged: {table} or its manifest has changed; restore it, or run afresh")
        yield
