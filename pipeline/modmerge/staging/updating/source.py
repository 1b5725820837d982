"""Applies a change to a result's graph, as the source of an ordinary job."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from modmerge.reading.questions import assume
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.spec.input_options import InputOptions
from modmerge.spec.source import Form
from modmerge.staging.graph_source import GraphSource, digest_of, stage_once
from modmerge.staging.updating.change import Change
from modmerge.staging.updating.declared import merge_idle, write_declared
from modmerge.staging.updating.fitting import check_fit
from modmerge.staging.updating.merging import MEMBERSHIP, Merging
from modmerge.storage.folders import is_intact
from modmerge.storage.graph import Graph, StagedGraph, graph_files
from modmerge.storage.manifest import Manifest
from modmerge.storage.manifest.facts import Reading
from modmerge.storage.manifest.untyped import history_of
from modmerge.storage.outputs import input_files
from modmerge.storage.result import StoredResult, same_run


@dataclass(frozen=True)
class Updated(GraphSource):
    parent: StoredResult
    name: str
    change: Change
    digest: str  # of the change
    scratch: Scratch  # lasts as long as the job

    def identity(self) -> str:
        return digest_of([self.parent.manifest["run_id"], self.digest])

    def reading(self) -> Reading | None:
        return self.parent.manifest.graph.reading

    def holds_updates_of(self, result: Manifest) -> bool:
        """Another update of the same parent can be made again from that."""
        own = self.parent.manifest
        return history_of(result)["parent"] == own["run_id"] or own.descends_from(result)

    def may_ask(self) -> bool:
        return True

    def staged(self, identity: str | None, workspace: Workspace) -> StagedGraph:
        with workspace.scratch() as scratch:
            merging = Merging(self.change, self.name, workspace, scratch, self.scratch.within())
            write = partial(self._write, merging, workspace)
            graph = stage_once(identity, self.reading(), workspace, write, may_ask=True)
        return replace(graph, held=merging.held)

    def _write(self, merging: Merging, workspace: Workspace, folder: Path) -> dict[str, Any]:
        manifest, change = self.parent.manifest, self.change
        with workspace.reporter.task("Applying the change"), same_run(self.parent):
            (parent := StagedGraph.open(self.parent.path)).check_counts(self.name)
            write_declared(kept := [parent, *change.graphs[len(change.removed) :]], folder, workspace)
            merge_idle(kept, change.removed, folder, workspace)
            facts = merging.write(parent, folder)
            if change.added and parent.vertices:
                merging.questions += check_fit(parent, change.added, self.name, workspace.options)
        # Each has one answer, which accepts the graph as it now is.
        questions = [question for question in merging.questions if not workspace.options.assumes(question.kind)]
        assume(questions, workspace.options)
        doubts = [question.assumed for question in (*merging.assumed, *questions)]
        for text in doubts:
            workspace.reporter.notice(text)
        origin = {"path": self.name, "format": "result", "run_id": manifest["run_id"], "rows": parent.edges}
        columns = {"source": None, "target": None, "weight": None if parent.all_ones else "weight"}
        return facts | {
            "inputs": [origin | columns, *change.told("inputs")],
            **({"source": _source_after(manifest["source"], change.added)} if "source" in manifest else {}),
            "options": _options_after(manifest, workspace.options),
            "input_files": input_files(self.parent) | change.input_files,
            "notices": [*change.told("notices"), *doubts],
            "doubts": [*change.told("doubts"), *doubts],
        }


def _source_after(source: dict[str, Any], added: Graph | None) -> dict[str, Any]:
    """Added ids may have a wider form than any before."""
    forms = [own["ids"]["form"] for own in (source, *([added.manifest["source"]] if added else []))]
    return source | {"ids": source["ids"] | {"form": max(forms, key=get_args(Form).index)}}


def _options_after(parent: Manifest, options: InputOptions) -> dict[str, Any]:
    """The next update inherits these, so they leave out what is said of this change alone."""
    own = options.of_graph()
    words = [word for word in str(own["assume"] or "").split(",") if word != "whole-pairs"]
    return own | {"assume": ",".join(words) or None, "query": parent["options"].get("query")}


def check_parent(parent: StoredResult, name: str) -> Generator[None]:
    """Of all that an update starts from, one table a step."""
    for table in (*graph_files(parent.manifest), MEMBERSHIP, "communities.parquet"):
        with same_run(parent):
            if not is_intact(parent.path, parent.manifest, [table]):
                raise InputError(f"{name} is damaged: {table} or its manifest has changed; restore it, or run afresh")
        yield
