"""The connected groups on which two partitions agree."""

from modmerge_kernels.common.adjacency import Csr, entry_at, neighbour_near
from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word


@kernel
def link_agreeing(adjacency: Csr, both: Array, links: Array, first: int, end: int) -> None:
    """`both` holds each vertex's two labels as one number. Each link must start at its own vertex."""
    for vertex in range(first, end):
        at, last = word(adjacency.starts[vertex]), word(adjacency.starts[vertex + 1])
        while at < last:
            prefetch(both, min(vertex, neighbour_near(adjacency.packed, adjacency.bits, at + 24 * adjacency.stride)))
            neighbour, _, at = entry_at(adjacency.packed, adjacency.bits, at)
            neighbour = min(vertex, neighbour)
            if (neighbour < vertex) & (both[neighbour] == both[vertex]):
                one, other = _root(links, vertex), _root(links, neighbour)
                links[max(one, other)] = min(one, other)


@kernel
def name_by_root(links: Array) -> None:
    """Links lead to smaller numbers, so one pass will do."""
    for vertex in range(len(links)):
        links[vertex] = links[links[vertex]]


@inline
def _root(links: Array, vertex: int) -> int:
    while links[vertex] != vertex:
        links[vertex] = links[links[vertex]]
        vertex = word(links[vertex])
    return vertex
