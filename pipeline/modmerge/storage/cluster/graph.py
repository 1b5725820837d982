"""A graph whose edges lie in parts in the shared folder. The driver has only its vertices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches.arrays import from_column
from modmerge.storage.cluster.executors import Executors
from modmerge.storage.cluster.mailbox import Mailbox, read_part
from modmerge.storage.cluster.shared_folder import SharedFolder
from modmerge.storage.graph import StagedGraph
from modmerge.storage.manifest.facts import Part

Answer = TypeVar("Answer")

# About so many rows make a part of `edges`.
PART_ROWS = 1 << 22
_COLUMNS = ["source_id", "target_id", "weight"]


@dataclass(frozen=True)
class EdgeParts:
    """It travels with the tasks that read them."""

    folder: SharedFolder
    parts: Sequence[Part]

    def read(self, number: int, columns: list[str] = _COLUMNS) -> list[NDArray[Any]]:
        return [from_column(column) for column in read_part(self.folder, self.parts[number], columns).columns]


@dataclass(frozen=True)
class ClusterGraph(StagedGraph):
    executors: Executors
    edge_parts: EdgeParts

    @classmethod
    def on(cls, executors: Executors, graph: StagedGraph, box: Mailbox) -> "ClusterGraph":
        """The edges of a graph that the driver has staged go out as parts, into this mailbox."""
        parts = graph.parts.edges if graph.parts else _handed_out(graph, box)
        edge_parts = EdgeParts(box.folder, parts)
        return cls(
            graph.folder,
            graph.vertices,
            graph.edges,
            graph.summary,
            graph.manifest,
            executors,
            edge_parts,
            parts=graph.parts,
        )

    def over_weights(self, function: Callable[[NDArray[Any]], Answer]) -> Iterable[Answer]:
        return self.executors.numbered(len(self.edge_parts.parts)).map(partial(_of_weights, self.edge_parts, function))


def _of_weights(parts: EdgeParts, function: Callable[[NDArray[Any]], Answer], number: int, _: object) -> Answer:
    return function(parts.read(number, ["weight"])[0])


def _handed_out(graph: StagedGraph, box: Mailbox) -> list[Part]:
    parts: list[Part] = []
    waiting: list[pa.RecordBatch] = []

    def write() -> None:
        columns = map(from_column, pa.concat_batches(waiting).columns)
        parts.extend(box.put_part(f"edges-{len(parts)}", dict(zip(_COLUMNS, columns, strict=True))))
        waiting.clear()

    for batch in graph.edge_batches(_COLUMNS):
        waiting.append(batch)
        if sum(map(len, waiting)) >= PART_ROWS:
            write()
    if waiting:
        write()
    return parts
