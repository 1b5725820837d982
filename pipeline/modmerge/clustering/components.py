"""Counts the components of a graph."""

from modmerge.clustering.edge_list import EdgeList
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.describing.components import COMPONENT, unite


def count_components(graph: EdgeList, scratch: Scratch) -> int:
    with scratch.another() as passing:
        components = passing.array("components", COMPONENT, graph.vertices)
        for source, target in graph.edge_arrays(["source_id", "target_id"]):
            unite(components, source, target)
        return sum(int((components["link"][first:end] == 0).sum()) for first, end in ranges(graph.vertices))
