"""Carry on from a partition: give each joined community a row, from one sweep over the frozen rows of its members.

The ties are those of the original edges, so the greedy goes on as if it had never stopped. Each step takes a run of
numbers, and gives the one at which it ran short of space, or else the end.
"""

from modmerge_kernels.common.adjacency import length_of
from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy.joined import tables
from modmerge_kernels.greedy.joined.arena import allocate, has_room, new_row, span
from modmerge_kernels.greedy.joined.gathering import extent_of
from modmerge_kernels.greedy.joining import RESTORING, make_room, merge_row
from modmerge_kernels.greedy.state import FROZEN, State, is_long, link_of, row_of


@kernel
def enrol(s: State, first: int, end: int) -> int:
    """Add each absorbed vertex's degree to its community's, and count its entries until that must be long."""
    for vertex in range(first, end):
        if link_of(s.communities, vertex) > 0:
            owner, length = find(s.communities, vertex), length_of(s.frozen, vertex)
            if link_of(s.communities, owner) == FROZEN:
                if not has_room(s, word(0)):
                    return vertex
                new_row(s, owner)
                length += length_of(s.frozen, owner)
            record = s.rows[row_of(link_of(s.communities, owner))]
            record["count"] = min(word(record["count"]) + length, s.short_row_limit + 1)
            s.communities[owner]["degree"] += s.communities[vertex]["degree"]
    return end


@kernel
def lay_out(s: State, first: int, end: int) -> int:
    for row in range(first, end):
        owner, count = word(s.rows[row]["owner"]), word(s.rows[row]["count"])
        long = count > s.short_row_limit
        capacity = tables.capacity_for(s, word(1)) if long else count
        if not has_room(s, span(capacity, long)):
            return row
        if long:
            tables.create(s, owner, capacity)
        else:
            allocate(s, owner, capacity, long)
    return end


@kernel
def fill(s: State, first: int, end: int) -> int:
    for vertex in range(first, end):
        if link_of(s.communities, vertex) != FROZEN:
            owner, length = find(s.communities, vertex), length_of(s.frozen, vertex)
            if length and is_long(link_of(s.communities, owner)) and not make_room(s, owner, length):
                return vertex
            merge_row(s, extent_of(s, vertex, word(FROZEN)), owner, word(RESTORING))
    return end
