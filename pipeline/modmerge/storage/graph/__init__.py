"""A staged graph on disk, and the view of it that kernels take: edges in order, with whole weights."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches import BATCH_ROWS, EdgeArrays, read_ahead
from modmerge.runtime.batches.arrays import from_column, read_only
from modmerge.runtime.errors import InputError
from modmerge.storage.folders import is_intact, is_whole
from modmerge.storage.graph.weights import Profiler, Scale
from modmerge.storage.manifest import MANIFEST, read_manifest
from modmerge.storage.parquet import column_digests, count_rows, read_batches
from modmerge.storage.result import StoredResult

VERTICES, EDGES = "vertices.parquet", "edges.parquet"
# A vertex id takes 32 bits in the kernels, which keep the largest for "none". Edges are counted in 64.
MOST_VERTICES = 2**31 - 2
_DESCRIPTION = ("vertices", "edges", "inputs", "input_digest", "options", "notices", "graph")
_SINCE_0_2 = ("reading", "input_files", "doubts")
# A weight that keeps fewer units than this when it is rounded is worth a notice.
_FEW_UNITS = 10**6


@dataclass(frozen=True)
class Graph:
    """A folder with the two tables of a graph. A result has them too."""

    folder: Path
    manifest: dict[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "Graph":
        manifest = read_manifest(folder)
        if missing := [key for key in _DESCRIPTION if key not in manifest]:
            raise InputError(f"{folder / MANIFEST} is damaged: it has no {missing[0]}")
        if not is_whole(folder, manifest):
            raise InputError(f"{folder} is damaged: a table is missing or has changed; make it again")
        return cls(folder.absolute(), manifest)

    def check_counts(self, name: object) -> None:
        """Arrays are sized by the manifest, which may have no checksum."""
        for table, key in ((VERTICES, "vertices"), (EDGES, "edges")):
            if count_rows(self.folder / table) != self.manifest[key]:
                raise InputError(f"{name} is damaged: its {MANIFEST} miscounts the {key}; make it again")

    def description(self) -> dict[str, Any]:
        """The part of the manifest that is about the graph and its inputs."""
        return {key: self.manifest[key] for key in _DESCRIPTION + _SINCE_0_2 if key in self.manifest}

    @property
    def vertices(self) -> int:
        return int(self.manifest["vertices"])

    @property
    def edges(self) -> int:
        return int(self.manifest["edges"])

    @property
    def all_ones(self) -> bool:
        return not self.manifest["graph"]["weighted"] and self.manifest["graph"]["duplicates"] != "sum"

    def edge_batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        batches = map(self._in_range, read_batches(self.folder / EDGES, columns))
        return read_ahead(batches) if self.edges > BATCH_ROWS else batches

    def _in_range(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Kernels index by these ids unchecked."""
        for name in {"source_id", "target_id"}.intersection(batch.schema.names):
            if len(batch) and from_column(batch[name]).view(np.uint64).max() >= self.vertices:
                raise InputError(f"{self.folder / EDGES} is damaged: an edge names no vertex; make the graph again")
        return batch

    def named_vertices(self) -> Iterator[tuple[slice, dict[str, pa.Array]]]:
        """Runs of vertex ids, each with its column `vertex`, and any `label` and `side`."""
        first = 0
        for batch in read_batches(self.folder / VERTICES):
            names = {name: batch[name] for name in ("vertex", "label", "side") if name in batch.schema.names}
            yield slice(first, first + len(batch)), names
            first += len(batch)
        if first == 0:
            yield slice(0, 0), {"vertex": pa.nulls(0, pa.int64())}


@dataclass(frozen=True)
class WholeGraph:
    """A graph at one resolution, with weights in units that keep every gain within 128 bits."""

    graph: Graph
    resolution: Fraction
    scale: Scale
    total: int  # of all degrees
    notices: tuple[str, ...] = ()

    @property
    def identity(self) -> str:
        manifest = self.graph.manifest
        return f"{manifest['input_digest']} {manifest.get('reading')} {self.resolution} {self.total}"

    def batches(self) -> Iterator[EdgeArrays]:
        ones = self.graph.all_ones
        for batch in self.graph.edge_batches(["source_id", "target_id", *([] if ones else ["weight"])]):
            units = np.ones(len(batch), np.int64) if ones else self.scale.units(from_column(batch[2]))
            yield EdgeArrays(from_column(batch[0]), from_column(batch[1]), read_only(units))


def same_graph(stored: StoredResult, graph: Graph) -> bool:
    """By their values, or by their counts if the stored tables are damaged."""
    if any(stored.manifest.get(key) != graph.manifest[key] for key in ("vertices", "edges")):
        return False
    if not is_intact(stored.path, stored.manifest, (VERTICES, EDGES)):
        return bool(graph.manifest["graph"].items() <= stored.manifest.get("graph", {}).items())
    return all(
        column_digests(stored.path / name, columns) == column_digests(graph.folder / name, columns)
        for name, columns in ((VERTICES, ["vertex", "label", "side"]), (EDGES, None))
    )


def most_total(resolution: Fraction) -> int:
    return min(2**62, math.isqrt(2**125 // max(resolution.numerator, resolution.denominator)))


def make_whole(graph: Graph, resolution: Fraction) -> WholeGraph:
    if graph.all_ones or graph.edges == 0:
        return WholeGraph(graph, resolution, Scale(), 2 * graph.edges)

    def weights() -> Iterator[NDArray[np.float64]]:
        return (from_column(batch[0]) for batch in graph.edge_batches(["weight"]))

    def total_at(scale: Scale) -> int:
        return 2 * sum(_sum(scale.units(part)) for part in weights())

    # One pass finds the decimal unit and the total. What is added up so far is carried into each finer unit.
    profiler, total, most = Profiler(), 0, most_total(resolution)
    for part in weights():
        places = profiler.places
        if (found := profiler.add(part)).decimal is not None:
            total = total * 10 ** (profiler.places - places) + 2 * _sum(found.decimal.units(part))
    if found.decimal is not None and total < most:
        return WholeGraph(graph, resolution, found.decimal, total)
    places = found.bits_below_largest(62)
    places -= total_at(Scale.binary(places)).bit_length() - (most - 2 * graph.edges).bit_length() + 1
    scale = Scale.binary(places)
    unit = scale.down / scale.up
    notice = f"the weights span too many digits to be kept whole: each counts as a multiple of {unit:.3g}"
    rounded = found.smallest < _FEW_UNITS * unit and any((scale.scaled(part) % 1).any() for part in weights())
    return WholeGraph(graph, resolution, scale, total_at(scale), (notice,) if rounded else ())


def _sum(units: NDArray[np.int64]) -> int:
    """The halves are added apart, since a sum of units may pass 64 bits."""
    return (int((units >> 32).sum()) << 32) + int((units & 0xFFFFFFFF).sum())


def vertex_at(folder: Path, vertex_id: int) -> object:
    """The user's id of one vertex, for a message."""
    for batch in read_batches(folder / VERTICES, ["vertex"]):
        if vertex_id < len(batch):
            return batch[0][vertex_id].as_py()
        vertex_id -= len(batch)
    raise IndexError(vertex_id)
