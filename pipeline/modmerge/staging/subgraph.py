"""A part of a staged graph, as a staged graph of its own. Vertices and edges keep their order."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges, read_ahead
from modmerge.runtime.batches.arrays import from_column, to_column
from modmerge.runtime.workspace import Workspace
from modmerge.staging.repeats import Repeats, write_repeats
from modmerge.storage.graph import EDGES, IDLE, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, read_batches

# Says which of a run of vertex ids are kept.
Keep = Callable[[slice], NDArray[np.bool_]]


def write_subgraph(graph: Graph, keep: Keep, folder: Path, workspace: Workspace) -> Graph:
    """Write the kept vertices and the edges among them. The summary still counts the rows of the whole graph."""
    vertices = edges = 0
    with workspace.scratch() as scratch:
        new_ids = scratch.array("new-ids", np.int32, graph.vertices)
        with TableWriter(folder / VERTICES) as out:
            for part, names in graph.named_vertices(with_masses=True):
                kept = keep(part)
                new_ids[part] = np.where(kept, vertices + np.cumsum(kept) - 1, -1)
                rows = to_column(np.flatnonzero(kept))
                out.write(vertex_id=new_ids[part][kept], **{name: values.take(rows) for name, values in names.items()})
                vertices += len(rows)
        with TableWriter(folder / EDGES) as out:
            for batch in read_ahead(read_batches(graph.folder / EDGES)):
                source, target = new_ids.take(from_column(batch[0])), new_ids.take(from_column(batch[1]))
                kept = (source >= 0) & (target >= 0)
                out.write(source_id=source[kept], target_id=target[kept], weight=from_column(batch[2])[kept])
                edges += int(kept.sum())
        repeated = write_repeats((_kept_repeats(batch, new_ids) for batch in graph.repeat_batches()), folder)
    return Graph(folder, vertices, edges, graph.summary).with_repeated_pairs(repeated)


def _kept_repeats(batch: pa.RecordBatch, new_ids: NDArray[np.int32]) -> Repeats:
    source, target, *rest = map(from_column, batch.columns)
    source, target = (new_ids.take(ends).astype(np.int64) for ends in (source, target))
    return Repeats(*(column.compress((source >= 0) & (target >= 0)) for column in (source, target, *rest)))


def keep_largest_component(graph: Graph, workspace: Workspace) -> Graph:
    """Cut the graph down to the component with the most vertices; of equals, the first with an edge."""
    from modmerge_kernels.describing.components import COMPONENT, find_all, unite

    folder = graph.folder
    with workspace.reporter.task("Finding the largest component"), workspace.scratch() as scratch:
        components = scratch.array("components", COMPONENT, graph.vertices)
        for batch in read_ahead(read_batches(folder / EDGES, ["source_id", "target_id"])):
            unite(components, from_column(batch[0]), from_column(batch[1]))

        def roots(part: slice) -> NDArray[np.int32]:
            names = np.arange(part.start, part.stop, dtype=np.int32)
            find_all(components, names)
            return names

        def largest(names: NDArray[np.int32]) -> int:
            return int(names[components["size"][names].argmax()])

        best = largest(np.array([largest(roots(slice(*part))) for part in ranges(graph.vertices)]))
        if components["size"][best] == graph.vertices:
            return graph
        (folder / IDLE).unlink(missing_ok=True)  # which may name vertices that go; such a graph takes no update
        return write_subgraph(
            graph.moved_to(scratch.folder_named("whole")), lambda part: roots(part) == best, folder, workspace
        )
