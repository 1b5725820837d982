"""A change is staged as small graphs of its own: what is added, and what is removed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Edges, Input
from modmerge.reading.inputs import local_files, unchanged
from modmerge.reading.meaning.values import NO_WEIGHT, checked_edges
from modmerge.runtime.batches.arrays import from_column, mask_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Option
from modmerge.runtime.workspace import Workspace
from modmerge.spec.job import Job
from modmerge.staging.graph_source import digest_of
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.repeats import RowNotes
from modmerge.staging.rules import RowRules
from modmerge.staging.stage import Sift, StagedInputs, stage_inputs
from modmerge.staging.subgraph import write_subgraph
from modmerge.staging.updating.origin import changing, origin_of
from modmerge.storage.graph import DECLARED, EDGES, IDLE, REPEATS, VERTICES, Graph, StagedGraph
from modmerge.storage.manifest.facts import ChangeDigests, InputRecord
from modmerge.storage.parquet import TableWriter, column_digests, read_batches


@dataclass(frozen=True)
class Change:
    added: StagedInputs | None
    removed: StagedInputs | None
    removed_bare: Graph | None  # the rows to remove whose weight is empty, which `removed` lacks
    input_files: dict[str, int]

    @property
    def parts(self) -> list[StagedInputs]:
        """Those that there are, in the order in which they apply."""
        return [part for part in (self.removed, self.added) if part]

    @property
    def records(self) -> list[InputRecord]:
        return [record for part in self.parts for record in part.records]

    @property
    def added_graph(self) -> Graph | None:
        return self.added.graph if self.added else None

    @property
    def removed_graphs(self) -> list[Graph]:
        if self.removed is None:
            return []
        return [self.removed.graph, self.removed_bare] if self.removed_bare else [self.removed.graph]

    @property
    def graphs(self) -> list[Graph]:
        """All of them, in the order in which they apply."""
        return [*self.removed_graphs, self.added.graph] if self.added else self.removed_graphs

    @property
    def first_column(self) -> int:
        """The last that any of its matrices has."""
        return max(map(first_column_in, self.parts), default=0)

    def digests(self, workspace: Workspace, *, whole_pairs: bool, files: str, tag: str | None) -> ChangeDigests:
        """Digest its values, so that a change that is exported again is still the same."""
        added = self.added_graph
        with workspace.scratch() as scratch:
            add = [_edges_digest(added, workspace, scratch)] if added and added.edges else []
            remove = [_edges_digest(graph, workspace, scratch) for graph in self.removed_graphs if graph.edges]
        vertices = [column_digests(added.folder / VERTICES)] if added and added.vertices else []
        rows: list[object] = [
            [graph is added, column_digests(path)]
            for graph in self.graphs
            for path in filter(Path.exists, (graph.folder / REPEATS, graph.folder / IDLE))
        ]
        if remove and whole_pairs:
            rows.append("whole pairs")
        return ChangeDigests(
            add=digest_of(add) if add else None,
            remove=digest_of(remove) if remove else None,
            vertices=digest_of(vertices) if vertices else None,
            rows=digest_of(rows) if rows else None,
            files=files,
            tag=tag,
        )


def first_column_in(part: StagedInputs) -> int:
    """The vertex of column 0, if it is of a matrix whose columns are the vertices behind its rows; or else 0."""
    found = {record["first_column"] for record in part.records if "first_column" in record}
    if len(found) > 1:
        raise InputError("the matrices of a change must have the same number of rows")
    return max(found, default=0)


def _edges_digest(graph: Graph, workspace: Workspace, scratch: Scratch) -> object:
    """The digests of a graph without the vertices that are only listed."""
    if (graph.folder / DECLARED).exists():
        has_edge = scratch.array("has-edge", np.bool_, graph.vertices)
        for batch in graph.edge_batches(["source_id", "target_id"]):
            has_edge[from_column(batch[0])] = has_edge[from_column(batch[1])] = True
        graph = write_subgraph(graph, lambda part: has_edge[part], scratch.folder_named("edges"), workspace)
    folder = graph.folder
    return graph.summary.weighted, column_digests(folder / VERTICES, ["vertex"]), column_digests(folder / EDGES)


def stage_change(
    add: Sequence[Input],
    remove: Sequence[Input],
    parent: StagedGraph,
    job: Job,
    workspace: Workspace,
    scratch: Scratch,
    *,
    ignores_weights: bool,
) -> Change:
    """Stage the rows to add and those to remove. `ignores_weights` is about the latter."""
    options = job.input.changed(allow_empty=True)
    if origin_of(parent.facts).has_plain_sides:
        options = options.changed(objective="modularity", bipartite=False)

    def stage(inputs: Sequence[Input], removing: bool, sift: Sift = iter) -> StagedInputs:
        own = options
        if removing or options.vertices is None:
            own = own.changed(vertices=None, vertex_weight=None)
        if removing and ignores_weights:
            own = own.changed(weight=None, unweighted=True)
        with unchanged(inputs):
            part = stage_inputs(
                inputs, own, scratch.folder_named("change"), workspace, changing(parent, removing), sift
            )
        digests = {item.name: item.digest() for item in inputs}
        for record in part.records:
            record["change"] = "remove" if removing else "add"
            record["digest"] = digests.get(record["path"])
        _check_weights(part.graph, parent, inputs[0].name, removing)
        return part

    removed = removed_bare = None
    if remove:
        bare_rows = scratch.file("bare")
        removed = stage(remove, removing=True, sift=partial(_with_weights, others=bare_rows))
        if bare_rows.exists():
            rules = RowRules.of(removed.source, allow_empty=True)
            removed_bare = _stage_bare_rows(bare_rows, rules, remove[0].name, workspace, scratch)
    added = stage(add, removing=False) if add else None
    return Change(added, removed, removed_bare, local_files([*remove, *add]))


def _stage_bare_rows(path: Path, rules: RowRules, name: str, workspace: Workspace, scratch: Scratch) -> Graph:
    rows = (checked_edges(batch[0], batch[1], None, str) for batch in read_batches(path))
    notes = RowNotes(rules, workspace, scratch)
    return notes.write(stage_locally(notes.taken(rows), rules, name, scratch.folder_named("change"), workspace))


def _with_weights(batches: Iterator[Batch], others: Path) -> Iterator[Batch]:
    """Pass on the rows that have a weight, and write those whose weight is empty to a file."""
    with TableWriter(others, lasting=False) as out:
        for batch in batches:
            if not isinstance(batch, Edges) or batch.weight is None:
                yield batch
                continue
            is_bare = from_column(batch.weight) == NO_WEIGHT
            if is_bare.any():
                source, target = (
                    ids.filter(mask_of(is_bare)).cast(pa.string()) for ids in (batch.source, batch.target)
                )
                out.write(source=source, target=target)
            if not is_bare.all():
                source, target, weight = (
                    c.filter(mask_of(~is_bare)) for c in (batch.source, batch.target, batch.weight)
                )
                yield checked_edges(source, target, weight, str, signed=True)


def _check_weights(change: Graph, parent: Graph, name: str, removing: bool) -> None:
    if not (change.edges and parent.edges):
        return
    has, had = change.summary.weighted, parent.summary.weighted
    if has and not had and not (removing and parent.summary.duplicates == "sum"):
        raise InputError(
            f"{name} has weights and the result has none; give ", Option("unweighted", True), " to ignore them"
        )
    if had and not has and not removing:
        raise InputError(
            f"the result has weights and {name} has none; give each row one, or name their column with ",
            Option("weight"),
        )
