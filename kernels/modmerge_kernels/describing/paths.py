"""Breadth-first search."""

from modmerge_kernels.common.adjacency import Csr, entry_at
from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, word


@kernel
def visit_neighbours(adjacency: Csr, parents: Array, queue: Array, first: int, end: int, queued: int) -> int:
    """Queue the new neighbours of the vertices at these places in the queue, and give its new length.

    `parents` has 1 + the vertex from which each was reached, or 0.
    """
    for place in range(first, end):
        vertex = word(queue[place])
        at = word(adjacency.starts[vertex])
        while at < adjacency.starts[vertex + 1]:
            neighbour, _, at = entry_at(adjacency.packed, adjacency.bits, at)
            if parents[neighbour] == 0:
                parents[neighbour], queue[queued] = vertex + 1, neighbour
                queued += 1
    return queued
