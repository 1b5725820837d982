"""A staged graph on disk."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import structs
from numpy.typing import NDArray

from modmerge.runtime.batches import BATCH_ROWS, ranges, read_ahead
from modmerge.runtime.batches.arrays import flags, from_column, text_column
from modmerge.runtime.errors import InputError
from modmerge.storage.folders import is_intact, is_whole
from modmerge.storage.manifest import MANIFEST, Manifest, read_manifest
from modmerge.storage.manifest.facts import GraphFacts, GraphParts, GraphSummary
from modmerge.storage.parquet import column_digests, column_names, count_rows, read_batches
from modmerge.storage.result import StoredResult

VERTICES, EDGES = "vertices.parquet", "edges.parquet"
DECLARED = "declared.parquet"  # the ids of a list of vertices
REPEATS, IDLE = "repeats.parquet", "idle.parquet"  # what an update must know of the rows
FURTHER_FILES = (DECLARED, REPEATS, IDLE)  # a graph has each only if there is something to say
# A vertex id takes 32 bits in the kernels, which keep the largest for "none". Edges are counted in 64.
MOST_VERTICES = 2**31 - 2

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Graph:
    """A folder with the two tables of a graph. A result has them too."""

    folder: Path
    vertices: int
    edges: int
    summary: GraphSummary
    # Gives these columns of the edges, where they are still in memory.
    held: Callable[[list[str]], Iterator[pa.RecordBatch]] | None = field(default=None, kw_only=True)
    # If executors hold the edges, which the folder then lacks.
    parts: GraphParts | None = field(default=None, kw_only=True)

    @property
    def all_ones(self) -> bool:
        return not self.summary.weighted and self.summary.duplicates != "sum"

    @property
    def directed(self) -> bool:
        return self.summary.directed

    @property
    def has_text_ids(self) -> bool:
        return self.summary.ids == "text"

    @property
    def counts_rows(self) -> bool:
        """Whether `repeats` has every pair of several rows."""
        pairs = self.summary.repeated_pairs
        return pairs is not None and (not pairs or (self.folder / REPEATS).exists())

    def with_id_type(self, ids: Literal["integer", "text"]) -> "Graph":
        return Graph(self.folder, self.vertices, self.edges, structs.replace(self.summary, ids=ids))

    def with_repeated_pairs(self, count: int) -> "Graph":
        return Graph(self.folder, self.vertices, self.edges, structs.replace(self.summary, repeated_pairs=count))

    def at(self, folder: Path) -> "Graph":
        """The same graph, whose tables are in another folder."""
        return Graph(folder, self.vertices, self.edges, self.summary)

    def moved_to(self, folder: Path) -> "Graph":
        """Move the tables that go by its vertex ids, so that others can be written in their place."""
        for name in (VERTICES, EDGES):
            (self.folder / name).rename(folder / name)
        if (self.folder / REPEATS).exists():
            (self.folder / REPEATS).rename(folder / REPEATS)
        return self.at(folder)

    def repeat_batches(self) -> Iterator[pa.RecordBatch]:
        if (self.folder / REPEATS).exists():
            yield from map(self._in_range, read_batches(self.folder / REPEATS))

    def has_column(self, name: str) -> bool:
        """Whether `vertices` has this column."""
        return name in column_names(self.folder / VERTICES)

    def over_weights(self, function: Callable[[NDArray[np.float64]], Answer]) -> Iterable[Answer]:
        return (function(from_column(batch[0])) for batch in self.edge_batches(["weight"]))

    @property
    def is_held(self) -> bool:
        return self.held is not None

    @property
    def has_masses(self) -> bool:
        return self.has_column("mass")

    def edge_arrays(self, columns: list[str]) -> Iterator[list[NDArray[Any]]]:
        return ([from_column(column) for column in batch.columns] for batch in self.edge_batches(columns))

    def sides(self) -> Iterator[NDArray[np.bool_]]:
        """Whether each vertex is on the left."""
        for batch in read_batches(self.folder / VERTICES, ["side"]):
            yield flags(pc.is_in(batch[0], value_set=text_column(["left"])))

    def masses(self) -> Iterator[NDArray[np.float64]]:
        if not self.has_masses:
            return (np.ones(end - first) for first, end in ranges(self.vertices))
        return (from_column(batch[0]) for batch in read_batches(self.folder / VERTICES, ["mass"]))

    def edge_batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        if self.held is not None:
            return self.held(columns)
        batches = map(self._in_range, read_batches(self.folder / EDGES, columns))
        return read_ahead(batches) if self.edges > BATCH_ROWS else batches

    def _in_range(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Check the ends of the edges, since kernels index by them unchecked."""
        for name in {"source_id", "target_id"}.intersection(batch.schema.names):
            if len(batch) and from_column(batch[name]).view(np.uint64).max() >= self.vertices:
                raise InputError(f"{self.folder / EDGES} is damaged: an edge names no vertex; make the graph again")
        return batch

    def named_vertices(self, with_masses: bool = False) -> Iterator[tuple[slice, dict[str, pa.Array]]]:
        """Runs of vertex ids, each with its column `vertex`, and any `label` and `side`."""
        first, wanted = 0, ["vertex", "label", "side"]
        if with_masses:
            wanted.append("mass")
        for batch in read_batches(self.folder / VERTICES):
            names = {name: batch[name] for name in wanted if name in batch.schema.names}
            yield slice(first, first + len(batch)), names
            first += len(batch)
        if first == 0:
            yield slice(0, 0), {"vertex": pa.nulls(0, pa.int64())}


@dataclass(frozen=True)
class StagedGraph(Graph):
    """A graph that is whole, with its manifest."""

    manifest: Manifest

    @classmethod
    def of(cls, folder: Path, manifest: Manifest) -> "StagedGraph":
        facts = manifest.graph
        return cls(folder, facts.vertices, facts.edges, facts.summary, manifest, parts=facts.parts)

    @classmethod
    def open(cls, folder: Path) -> "StagedGraph":
        graph = cls.of(folder.absolute(), read_manifest(folder))
        if not is_whole(folder, graph.manifest):
            raise InputError(f"{folder} is damaged: a table is missing or has changed; make it again")
        return graph

    @property
    def facts(self) -> GraphFacts:
        return self.manifest.graph

    @property
    def files(self) -> tuple[str, ...]:
        """Those in its folder."""
        return graph_files(self.manifest)

    def check_counts(self, name: object) -> None:
        """Check the manifest's counts against the tables. Arrays are sized by them, and it may have no checksum."""
        for table, what, count in ((VERTICES, "vertices", self.vertices), (EDGES, "edges", self.edges)):
            if count_rows(self.folder / table) != count:
                raise InputError(f"{name} is damaged: its {MANIFEST} miscounts the {what}; make it again")


def graph_files(manifest: Manifest) -> tuple[str, ...]:
    edges = () if manifest.has_shared_parts else (EDGES,)
    return VERTICES, *edges, *(name for name in FURTHER_FILES if name in manifest.files)


def same_graph(stored: StoredResult, graph: StagedGraph) -> bool:
    """Whether two graphs are equal: by their values, or by their counts if the stored tables are damaged."""
    then, now = stored.manifest.graph, graph.facts
    if (then.vertices, then.edges) != (now.vertices, now.edges):
        return False
    if not is_intact(stored.path, stored.manifest, (VERTICES, EDGES)):
        pairs = then.summary.repeated_pairs if stored.manifest.has_row_tables else now.summary.repeated_pairs
        weights = {"total_weight": now.summary.total_weight, "negative_weight": now.summary.negative_weight}
        return structs.replace(then.summary, repeated_pairs=pairs, **weights) == now.summary
    return same_rows(stored, graph) and all(
        column_digests(stored.path / name, columns) == column_digests(graph.folder / name, columns)
        for name, columns in ((VERTICES, ["vertex", "label", "side", "mass"]), (EDGES, None))
    )


def same_rows(stored: StoredResult, graph: StagedGraph) -> bool:
    """Whether two equal graphs are of as many rows, as far as the stored one tells."""
    if not stored.manifest.has_row_tables:
        return True
    names = [name for name in (REPEATS, IDLE) if name in stored.manifest.files]
    if names != [name for name in (REPEATS, IDLE) if name in graph.files]:
        return False
    is_sound = is_intact(stored.path, stored.manifest, names)  # a damaged table is repaired, and is no other graph
    return not is_sound or all(
        column_digests(stored.path / name) == column_digests(graph.folder / name) for name in names
    )


def vertex_at(folder: Path, vertex_id: int) -> object:
    """The user's id of one vertex, for a message."""
    for batch in read_batches(folder / VERTICES, ["vertex"]):
        if vertex_id < len(batch):
            return batch[0][vertex_id].as_py()
        vertex_id -= len(batch)
    raise IndexError(vertex_id)
