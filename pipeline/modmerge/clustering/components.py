"""Counts the components of a graph."""

from collections.abc import Iterable, Sequence

from modmerge.clustering.edge_list import EdgeList
from modmerge.runtime.batches import ranges
from modmerge.runtime.memory.scratch import Scratch
from modmerge_kernels.common.machine import Array
from modmerge_kernels.describing.components import COMPONENT, unite


def count_components(graph: EdgeList, scratch: Scratch) -> int:
    return count_components_of(graph.vertices, graph.edge_arrays(["source_id", "target_id"]), scratch)


def count_components_of(vertices: int, ends: Iterable[Sequence[Array]], scratch: Scratch) -> int:
    with scratch.another() as passing:
        components = passing.array("components", COMPONENT, vertices)
        for source, target in ends:
            unite(components, source, target)
        return sum(int((components["link"][first:end] == 0).sum()) for first, end in ranges(vertices))
