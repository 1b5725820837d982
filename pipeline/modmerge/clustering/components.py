"""Counts the components of a graph, where no dendrogram does."""

from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import from_column
from modmerge.runtime.memory.scratch import Scratch
from modmerge.storage.graph import Graph
from modmerge_kernels.describing.components import COMPONENT, unite


def count_components(graph: Graph, scratch: Scratch) -> int:
    with scratch.another() as passing:
        components = passing.array("components", COMPONENT, graph.vertices)
        for batch in graph.edge_batches(["source_id", "target_id"]):
            unite(components, from_column(batch[0]), from_column(batch[1]))
        return sum(int((components["link"][first:end] == 0).sum()) for first, end in ranges(graph.vertices))
