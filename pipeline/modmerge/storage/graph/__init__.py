"""A staged graph on disk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches import BATCH_ROWS, ranges, read_ahead
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.errors import InputError
from modmerge.storage.folders import is_intact, is_whole
from modmerge.storage.manifest import MANIFEST, history_of, read_manifest
from modmerge.storage.parquet import column_digests, column_names, count_rows, read_batches
from modmerge.storage.result import StoredResult

VERTICES, EDGES = "vertices.parquet", "edges.parquet"
DECLARED = "declared.parquet"  # the ids that `--vertices` listed
REPEATS, IDLE = "repeats.parquet", "idle.parquet"  # what an update must know of the rows
FURTHER_FILES = (DECLARED, REPEATS, IDLE)  # a graph has each only if there is something to say
# A vertex id takes 32 bits in the kernels, which keep the largest for "none". Edges are counted in 64.
MOST_VERTICES = 2**31 - 2
_DESCRIPTION = ("vertices", "edges", "inputs", "input_digest", "options", "notices", "graph")
_OF_LATER_RELEASES = ("reading", "input_files", "doubts", "source")
_OF_THE_CHANGES = ("parent", "add", "remove", "vertices", "rows", "files", "tag", "origin", "applied")


@dataclass(frozen=True)
class Graph:
    """A folder with the two tables of a graph. A result has them too."""

    folder: Path
    manifest: dict[str, Any]
    # Gives these columns of the edges, where they are still in memory.
    held: Callable[[list[str]], Iterator[pa.RecordBatch]] | None = None

    @classmethod
    def open(cls, folder: Path) -> "Graph":
        manifest = read_manifest(folder)
        if missing := [key for key in _DESCRIPTION if key not in manifest]:
            raise InputError(f"{folder / MANIFEST} is damaged: it has no {missing[0]}")
        if not is_whole(folder, manifest):
            raise InputError(f"{folder} is damaged: a table is missing or has changed; make it again")
        return cls(folder.absolute(), manifest)

    @property
    def files(self) -> tuple[str, ...]:
        return graph_files(self.manifest)

    def check_counts(self, name: object) -> None:
        """Arrays are sized by the manifest, which may have no checksum."""
        for table, key in ((VERTICES, "vertices"), (EDGES, "edges")):
            if count_rows(self.folder / table) != self.manifest[key]:
                raise InputError(f"{name} is damaged: its {MANIFEST} miscounts the {key}; make it again")

    def description(self) -> dict[str, Any]:
        """The part of the manifest that is about the graph and its inputs."""
        own = {key: self.manifest[key] for key in _DESCRIPTION + _OF_LATER_RELEASES if key in self.manifest}
        history = {key: value for key, value in history_of(self.manifest).items() if key in _OF_THE_CHANGES}
        return own | ({"history": history} if history else {})

    @property
    def counts_rows(self) -> bool:
        """Whether `repeats` has every pair of several rows. Releases before 0.3.0 kept only their total."""
        graph = self.manifest["graph"]
        if "repeated_pairs" not in graph:
            return not graph["repeats"] and all(record["format"] != "result" for record in self.manifest["inputs"])
        return graph["repeated_pairs"] is not None and (not graph["repeated_pairs"] or (self.folder / REPEATS).exists())

    def moved_to(self, folder: Path) -> "Graph":
        """The tables that go by its vertex ids, so that others can be written in their place."""
        for name in (VERTICES, EDGES, *[REPEATS] * (self.folder / REPEATS).exists()):
            (self.folder / name).rename(folder / name)
        return Graph(folder, self.manifest)

    def repeat_batches(self) -> Iterator[pa.RecordBatch]:
        return map(self._in_range, read_batches(path) if (path := self.folder / REPEATS).exists() else ())

    @property
    def vertices(self) -> int:
        return int(self.manifest["vertices"])

    @property
    def edges(self) -> int:
        return int(self.manifest["edges"])

    @property
    def all_ones(self) -> bool:
        return not self.manifest["graph"]["weighted"] and self.manifest["graph"]["duplicates"] != "sum"

    @property
    def directed(self) -> bool:
        return bool(self.manifest["graph"].get("directed"))

    def has_column(self, name: str) -> bool:
        """In `vertices`."""
        return name in column_names(self.folder / VERTICES)

    def weights(self) -> Iterator[NDArray[np.float64]]:
        return (from_column(batch[0]) for batch in self.edge_batches(["weight"]))

    def masses(self) -> Iterator[NDArray[np.float64]]:
        if not self.has_column("mass"):
            return (np.ones(end - first) for first, end in ranges(self.vertices))
        return (from_column(batch[0]) for batch in read_batches(self.folder / VERTICES, ["mass"]))

    def edge_batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        if self.held is not None:
            return self.held(columns)
        batches = map(self._in_range, read_batches(self.folder / EDGES, columns))
        return read_ahead(batches) if self.edges > BATCH_ROWS else batches

    def _in_range(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Kernels index by these ids unchecked."""
        for name in {"source_id", "target_id"}.intersection(batch.schema.names):
            if len(batch) and from_column(batch[name]).view(np.uint64).max() >= self.vertices:
                raise InputError(f"{self.folder / EDGES} is damaged: an edge names no vertex; make the graph again")
        return batch

    def named_vertices(self, with_masses: bool = False) -> Iterator[tuple[slice, dict[str, pa.Array]]]:
        """Runs of vertex ids, each with its column `vertex`, and any `label` and `side`."""
        first, wanted = 0, ("vertex", "label", "side", *["mass"] * with_masses)
        for batch in read_batches(self.folder / VERTICES):
            names = {name: batch[name] for name in wanted if name in batch.schema.names}
            yield slice(first, first + len(batch)), names
            first += len(batch)
        if first == 0:
            yield slice(0, 0), {"vertex": pa.nulls(0, pa.int64())}


def graph_files(manifest: dict[str, Any]) -> tuple[str, ...]:
    return VERTICES, EDGES, *(name for name in FURTHER_FILES if name in manifest.get("files", ()))


def same_graph(stored: StoredResult, graph: Graph) -> bool:
    """By their values, or by their counts if the stored tables are damaged."""
    if any(stored.manifest.get(key) != graph.manifest[key] for key in ("vertices", "edges")):
        return False
    if not is_intact(stored.path, stored.manifest, (VERTICES, EDGES)):
        facts = {"repeated_pairs": graph.manifest["graph"].get("repeated_pairs")} | stored.manifest.get("graph", {})
        return bool(graph.manifest["graph"].items() <= facts.items())
    return same_rows(stored, graph) and all(
        column_digests(stored.path / name, columns) == column_digests(graph.folder / name, columns)
        for name, columns in ((VERTICES, ["vertex", "label", "side", "mass"]), (EDGES, None))
    )


def same_rows(stored: StoredResult, graph: Graph) -> bool:
    """Whether two equal graphs are of as many rows, as far as the stored one tells."""
    if stored.manifest["graph"].get("repeated_pairs") is None:
        return True
    names = [name for name in (REPEATS, IDLE) if name in stored.manifest["files"]]
    if names != [name for name in (REPEATS, IDLE) if name in graph.files]:
        return False
    is_sound = is_intact(stored.path, stored.manifest, names)  # a damaged table is mended, and is no other graph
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
