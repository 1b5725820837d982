"""A part of a staged graph, as a staged graph of its own. Vertices and edges keep their order."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges, read_ahead
from modmerge.runtime.batches.arrays import from_column, to_column
from modmerge.runtime.workspace import Workspace
from modmerge.storage.graph import EDGES, VERTICES, Graph
from modmerge.storage.parquet import TableWriter, read_batches

# Says which of a run of vertex ids are kept.
Keep = Callable[[slice], NDArray[np.bool_]]


def write_subgraph(graph: Graph, keep: Keep, folder: Path, workspace: Workspace) -> dict[str, int]:
    """Gives the numbers of vertices and edges."""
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
    return {"vertices": vertices, "edges": edges}


def keep_largest_component(folder: Path, facts: dict[str, Any], workspace: Workspace) -> dict[str, int]:
    """Cut the graph in this folder down to the component with the most vertices; of equals, the first with an edge."""
    from modmerge_kernels.describing.components import COMPONENT, find_all, unite

    graph = Graph(folder, facts)
    with workspace.reporter.task("Finding the largest component"), workspace.scratch() as scratch:
        components = scratch.array("components", COMPONENT, graph.vertices)
        for batch in read_ahead(read_batches(folder / EDGES, ["source_id", "target_id"])):
            unite(components, from_column(batch[0]), from_column(batch[1]))

        def roots(part: slice) -> NDArray[np.int32]:
            find_all(components, names := np.arange(part.start, part.stop, dtype=np.int32))
            return names

        def largest(names: NDArray[np.int32]) -> int:
            return int(names[components["size"][names].argmax()])

        best = largest(np.array([largest(roots(slice(*part))) for part in ranges(graph.vertices)]))
        if components["size"][best] == graph.vertices:
            return {"vertices": graph.vertices, "edges": graph.edges}
        whole = scratch.folder_named("whole")
        for name in (VERTICES, EDGES):
            (folder / name).rename(whole / name)
        return write_subgraph(Graph(whole, facts), lambda part: roots(part) == best, folder, workspace)
