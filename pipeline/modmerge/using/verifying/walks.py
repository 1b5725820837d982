"""The two steps that would take SQL a recursion. Both stream the edges past an array on disk."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from modmerge.runtime.batches import ranges, to_arrow, to_numpy
from modmerge.runtime.sql import append, stream
from modmerge.using.verifying.audit import Audit

Numbers = NDArray[np.int64]
NEVER = 2**62


def place_edges(audit: Audit) -> None:
    """Makes `placed`: each edge that is no loop, between leaf positions, with the step that brought its ends together.

    That is the latest `join_step` between the two positions, which a tree of maxima gives.
    """
    count = audit.vertices
    positions, latest = audit.array("positions", count), audit.array("latest", 2 * count)
    for vertex, position, step in _columns(
        audit, f"SELECT vertex_id, leaf_position, coalesce(join_step, {NEVER}) FROM vertices"
    ):
        positions[vertex], latest[count + position] = position, step
    end = count
    while end > 1:
        first = (end + 1) // 2
        children = latest[2 * first : 2 * end]
        np.maximum(children[::2], children[1::2], out=latest[first:end])
        end = first
    audit.db.execute("CREATE TABLE placed (number BIGINT, low INTEGER, high INTEGER, units BIGINT, step BIGINT)")
    for number, source, target, units in _columns(audit, "FROM links WHERE source_id <> target_id"):
        ends = positions[source], positions[target]
        low, high = np.minimum(*ends), np.maximum(*ends)
        step = _maxima(latest, count + low + 1, count + high + 1)
        columns = {"number": number, "low": low, "high": high, "units": units, "step": step}
        append(audit.db, "placed", {name: to_arrow(values) for name, values in columns.items()})


def _maxima(tree: Numbers, first: Numbers, end: Numbers) -> Numbers:
    found, waiting = np.zeros(len(first), np.int64), np.arange(len(first))
    while len(waiting):
        found[waiting] = np.maximum(found[waiting], np.maximum(tree[first], tree[end - 1]))
        first, end = (first + 1) >> 1, end >> 1
        more = np.flatnonzero(first < end)
        waiting, first, end = waiting[more], first[more], end[more]
    return found


def count_pieces(audit: Audit, members: str) -> int:
    """The number of components that are left when the edges between the communities of `members` are removed."""
    parent = audit.array("parents", audit.vertices)
    for first, end in ranges(len(parent)):
        parent[first:end] = np.arange(first, end)
    inside = f"""
        SELECT source_id, target_id FROM links JOIN {members} AS a ON a.vertex_id = source_id
        JOIN {members} AS b ON b.vertex_id = target_id WHERE a.community = b.community
    """
    for one, other in _columns(audit, inside):
        while len(one):
            one, other = _roots(parent, one), _roots(parent, other)
            apart = one != other
            one, other = np.minimum(one, other)[apart], np.maximum(one, other)[apart]
            np.minimum.at(parent, other, one)
            _roots(parent, other)  # with all of a new chain in hand, each pass halves it
    return sum(int((parent[first:end] == np.arange(first, end)).sum()) for first, end in ranges(len(parent)))


def _roots(parent: Numbers, vertices: Numbers) -> Numbers:
    above = parent[vertices]
    while ((higher := parent[above]) != above).any():
        parent[vertices] = higher
        above = parent[vertices]
    return above


def _columns(audit: Audit, query: str) -> Iterator[list[Numbers]]:
    with audit.db.cursor() as reader:
        for batch in stream(reader, query):
            yield [to_numpy(column) for column in batch.columns]
