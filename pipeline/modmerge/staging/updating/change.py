"""A change is staged as small graphs of its own: what is added, and what is removed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmerge.reading.base import Batch, Changing, Edges, Input, declares_vertices
from modmerge.reading.inputs import local_files, unchanged
from modmerge.reading.meaning.values import NO_WEIGHT, checked_edges
from modmerge.runtime.batches.arrays import from_column, mask_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.workspace import Workspace
from modmerge.staging.graph_source import digest_of
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.stage import stage_inputs
from modmerge.staging.subgraph import write_subgraph
from modmerge.storage.graph import DECLARED, EDGES, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, column_digests, read_batches


class Origin(NamedTuple):
    """What the input of the first run was like. Each update hands it on."""

    input_digest: str
    ends: Sequence[str] | None  # the names of their columns
    is_headerless: bool
    declares: bool  # whether its format lists every vertex
    was_listed: bool  # whether it had `--vertices`
    has_plain_sides: bool  # whether it is two-mode, with ids that do not show the side

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> "Origin":
        if "update" in manifest:
            return cls(**manifest["update"]["origin"])
        records = [record for record in manifest["inputs"] if "vertex" not in record] or [{}]
        declaring = {record["format"] for record in records if record and declares_vertices(record)}
        ends = [records[0].get(end) or "1" for end in ("source", "target")]
        return cls(
            manifest["input_digest"],
            None if any(map(str.isdigit, ends)) else ends,
            records[0].get("header") is False,
            bool(declaring),
            manifest["options"].get("vertices") is not None,
            manifest["options"].get("objective") == "two-mode" and bool(declaring - {"matrix"}),
        )


@dataclass(frozen=True)
class Change:
    added: Graph | None
    removed: Sequence[Graph]  # from one with weights, that much is taken off. From another, the pairs go
    input_files: dict[str, int]

    @property
    def graphs(self) -> list[Graph]:
        """In the order in which they apply."""
        return [*self.removed, *([self.added] if self.added else [])]

    def told(self, key: str) -> list[Any]:
        return [item for graph in self.graphs for item in graph.manifest.get(key, ())]

    def digests(self, workspace: Workspace) -> dict[str, str | None]:
        """Of the values, so that a change that is exported again is still the same. None for no rows."""
        with workspace.scratch() as scratch:
            added = [_edges_digest(self.added, workspace, scratch)] if self.added and self.added.edges else []
            removed = [_edges_digest(graph, workspace, scratch) for graph in self.removed if graph.edges]
        vertices = [column_digests(self.added.folder / VERTICES)] if self.added and self.added.vertices else []
        found = {"add": added, "remove": removed, "vertices": vertices}
        return {key: digest_of(tables) if tables else None for key, tables in found.items()}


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
    parent: dict[str, Any],
    whole_pairs: bool,
    workspace: Workspace,
    scratch: Scratch,
) -> Change:
    """`parent` is the result's manifest. With `whole_pairs`, the weights of the rows to remove are ignored."""
    origin, options = Origin.of(parent), workspace.options.changed(allow_empty=True)
    if origin.has_plain_sides:
        options = options.changed(objective="modularity", bipartite=False)

    is_weighted = parent["graph"]["weighted"] or not parent["edges"]

    def staged(inputs: Sequence[Input], removing: bool, **more: Any) -> Graph:
        own = options.changed(vertices=None, vertex_weight=None) if removing or options.vertices is None else options
        own = own.changed(weight=None, unweighted=True) if removing and whole_pairs else own
        changing = Changing(origin.ends, origin.is_headerless, is_weighted, parent["graph"]["ids"] == "text", removing)
        folder = scratch.folder_named("change")
        with unchanged(inputs):
            graph = Graph(folder, stage_inputs(inputs, folder, workspace.under(own), changing, **more))
        digests = {item.name: item.digest() for item in inputs}
        for record in graph.manifest["inputs"]:
            record.update(change="remove" if removing else "add", digest=digests.get(record["path"]))
        _check_weights(graph, parent, inputs[0].name, removing)
        return graph

    removed = []
    if remove:
        removed.append(staged(remove, True, sift=partial(_with_weights, others=(bare := scratch.file("bare")))))
        if bare.exists():
            rows = (checked_edges(batch[0], batch[1], None, str) for batch in read_batches(bare))
            folder = scratch.folder_named("change")
            removed.append(Graph(folder, stage_locally(rows, 0, remove[0].name, folder, workspace.under(options))))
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
