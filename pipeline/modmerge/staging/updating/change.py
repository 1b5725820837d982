"""A change is staged as small graphs of its own: what is added, and what is removed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Edges, Input
from modmerge.reading.inputs import local_files, unchanged
from modmerge.reading.meaning.values import NO_WEIGHT, checked_edges
from modmerge.runtime.batches.arrays import from_column, mask_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.repeats import RowNotes
from modmerge.staging.stage import stage_inputs
from modmerge.staging.subgraph import write_subgraph
from modmerge.staging.updating.origin import changing, origin_of
from modmerge.storage.graph import DECLARED, EDGES, IDLE, REPEATS, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, column_digests, read_batches


@dataclass(frozen=True)
class Change:
    added: Graph | None
    removed: Sequence[Graph]  # the rows with a weight, and those without
    input_files: dict[str, int]

    @property
    def graphs(self) -> list[Graph]:
        """In the order in which they apply."""
        return [*self.removed, *([self.added] if self.added else [])]

    @property
    def first_column(self) -> int:
        """The last that any of its matrices has."""
        return max(map(first_column_in, self.graphs), default=0)

    def told(self, key: str) -> list[Any]:
        return [item for graph in self.graphs for item in graph.manifest.get(key, ())]

    def digests(self, workspace: Workspace) -> dict[str, str | None]:
        """Of the values, so that a change that is exported again is still the same. None for no rows."""
        with workspace.scratch() as scratch:
            added = [_edges_digest(self.added, workspace, scratch)] if self.added and self.added.edges else []
            removed = [_edges_digest(graph, workspace, scratch) for graph in self.removed if graph.edges]
        vertices = [column_digests(self.added.folder / VERTICES)] if self.added and self.added.vertices else []
        rows: list[object] = [
            [graph is self.added, column_digests(path)]
            for graph in self.graphs
            for path in filter(Path.exists, (graph.folder / REPEATS, graph.folder / IDLE))
        ]
        rows += ["whole pairs"] * bool(removed and workspace.options.assumes("whole-pairs"))
        found = {"add": added, "remove": removed, "vertices": vertices, "rows": rows}
        return {key: digest_of(tables) if tables else None for key, tables in found.items()}


def first_column_in(change: Graph) -> int:
    """0, unless it is of a matrix whose columns are the vertices behind its rows."""
    found = {record["first_column"] for record in change.manifest.get("inputs", ()) if "first_column" in record}
    if len(found) > 1:
        raise InputError("the matrices of a change must have the same number of rows")
    return int(max(found, default=0))


def _edges_digest(graph: Graph, workspace: Workspace, scratch: Scratch) -> object:
    """Without the vertices that are only listed."""
    folder = graph.folder
    if (folder / DECLARED).exists():
        has_edge = scratch.array("has-edge", np.bool_, graph.vertices)
        for batch in graph.edge_batches(["source_id", "target_id"]):
            has_edge[from_column(batch[0])] = has_edge[from_column(batch[1])] = True
        write_subgraph(graph, lambda part: has_edge[part], folder := scratch.folder_named("edges"), workspace)
    return (
        graph.manifest["graph"]["weighted"],
        column_digests(folder / VERTICES, ["vertex"]),
        column_digests(folder / EDGES),
    )


def stage_change(
    add: Sequence[Input],
    remove: Sequence[Input],
    parent: Graph,
    ignores_weights: bool,
    workspace: Workspace,
    scratch: Scratch,
) -> Change:
    """`ignores_weights` is about the rows to remove."""
    options = workspace.options.changed(allow_empty=True)
    if origin_of(parent.manifest).has_plain_sides:
        options = options.changed(objective="modularity", bipartite=False)

    def staged(inputs: Sequence[Input], removing: bool, **more: Any) -> Graph:
        own = options.changed(vertices=None, vertex_weight=None) if removing or options.vertices is None else options
        own = own.changed(weight=None, unweighted=True) if removing and ignores_weights else own
        folder = scratch.folder_named("change")
        with unchanged(inputs):
            graph = Graph(
                folder, stage_inputs(inputs, folder, workspace.under(own), changing(parent, removing), **more)
            )
        digests = {item.name: item.digest() for item in inputs}
        for record in graph.manifest["inputs"]:
            record.update(change="remove" if removing else "add", digest=digests.get(record["path"]))
        _check_weights(graph, parent.manifest, inputs[0].name, removing)
        return graph

    removed = []
    if remove:
        removed.append(staged(remove, True, sift=partial(_with_weights, others=(bare := scratch.file("bare")))))
        if bare.exists():
            rows = (checked_edges(batch[0], batch[1], None, str) for batch in read_batches(bare))
            folder, notes = scratch.folder_named("change"), RowNotes(own := workspace.under(options), scratch)
            removed.append(Graph(folder, stage_locally(notes.taken(rows), 0, remove[0].name, folder, own)))
            notes.write(folder)
    return Change(staged(add, False) if add else None, removed, local_files([*remove, *add]))


def _with_weights(batches: Iterator[Batch], others: Path) -> Iterator[Batch]:
    """The rows whose weight is empty go to a file."""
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


def _check_weights(change: Graph, parent: dict[str, Any], name: str, removing: bool) -> None:
    has, had = (manifest["graph"]["weighted"] for manifest in (change.manifest, parent))
    if not (change.edges and parent["edges"]):
        return
    if has and not had and not (removing and parent["graph"]["duplicates"] == "sum"):
        raise InputError(f"{name} has weights and the result has none; give --unweighted to ignore them")
    if had and not has and not removing:
        raise InputError(
            f"the result has weights and {name} has none; give each row one, or name their column with --weight"
        )
