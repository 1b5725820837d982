"""Counts connected pieces, which would take SQL a recursion."""

import numpy as np

from modmerge.runtime.batches import ranges
from modmerge.using.verifying.audit import Audit, Numbers
from modmerge.using.verifying.streams import columns, links


def count_pieces(audit: Audit, members: str) -> int:
    """The number of components that are left when the edges between the communities of `members` are removed."""
    with audit.scratch.another() as scratch:
        parent, community = (scratch.array(name, np.int64, audit.vertices) for name in ("parents", "communities"))
        for vertex, label in columns(audit, f"SELECT vertex_id, community FROM {members}"):
            parent[vertex], community[vertex] = vertex, label
        for _, source, target, _ in links(audit):
            # Soon most ends have one parent, and need no more thought.
            apart = np.flatnonzero(parent.take(source) != parent.take(target))
            source, target = source[apart], target[apart]
            inside = community.take(source) == community.take(target)
            _unite(parent, source[inside], target[inside])
        return sum(int((parent[first:end] == np.arange(first, end)).sum()) for first, end in ranges(len(parent)))


def _unite(parent: Numbers, one: Numbers, other: Numbers) -> None:
    while len(one):
        one, other = _roots(parent, one), _roots(parent, other)
        apart = one != other
        one, other = np.minimum(one, other)[apart], np.maximum(one, other)[apart]
        np.minimum.at(parent, other, one)
        _roots(parent, other)  # with all of a new chain in hand, each pass halves it


def _roots(parent: Numbers, vertices: Numbers) -> Numbers:
    above = parent[vertices]
    while ((higher := parent[above]) != above).any():
        parent[vertices] = higher
        above = parent[vertices]
    return above
