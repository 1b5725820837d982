"""Rows from a stream of edges, in three passes: count, lay out, fill.

Joins that an earlier run logged are replayed first. The rows are then those of the contracted graph, with the
original edge numbers, and the greedy goes on as if it had never stopped.
"""

from modmerge_kernels.common.compiling import inline, kernel
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy import lists, tables
from modmerge_kernels.greedy.arena import BLOCK, allocate, span
from modmerge_kernels.greedy.state import State, degree, is_long
from modmerge_kernels.greedy.tournament import table_of

AHEAD = 16


@kernel
def replay(communities: Array, joins: Array) -> None:
    for at in range(len(joins)):
        communities[joins[at]["absorbed"]]["link"] = joins[at]["survivor"] + 1


@kernel
def count_edges(s: State, source: Array, target: Array, weight: Array) -> None:
    for at in range(len(source)):
        if at + AHEAD < len(source):
            prefetch(s.communities, target[at + AHEAD])
            prefetch(s.rows, target[at + AHEAD])
        one, other = find(s.communities, word(source[at])), find(s.communities, word(target[at]))
        s.communities[one]["degree"] += weight[at]
        s.communities[other]["degree"] += weight[at]
        if one != other:
            s.rows[one]["count"] += 1
            s.rows[other]["count"] += 1


@kernel
def room_for_rows(s: State, first: int, end: int) -> int:
    room = 0
    for owner in range(first, end):
        count = word(s.rows[owner]["count"])
        room += span(_first_capacity(s, count), True) + BLOCK if count > s.short_row_limit else count + 1
    return room


@kernel
def lay_out_rows(s: State, first: int, end: int) -> None:
    for owner in range(first, end):
        count = word(s.rows[owner]["count"])
        if count > s.short_row_limit:
            tables.create(s, owner, _first_capacity(s, count))
        elif s.communities[owner]["link"] <= 0:
            allocate(s, owner, count)
            s.rows[owner]["count"] = 0


@kernel
def fill_rows(s: State, source: Array, target: Array, weight: Array, first_edge: int, window: tuple[int, int]) -> None:
    """Enter the edges in the rows that start within this window of the arena."""
    for at in range(len(source)):
        if at + 2 * AHEAD < len(source):
            prefetch(s.communities, target[at + 2 * AHEAD])
            prefetch(s.rows, target[at + 2 * AHEAD])
            row = s.rows[target[at + AHEAD]]
            prefetch(s.entries, word(row["start"]) + word(row["count"]) + 1)
        one, other = find(s.communities, word(source[at])), find(s.communities, word(target[at]))
        if one != other:
            for _ in range(2):
                if window[0] <= s.rows[one]["start"] < window[1]:
                    _enter(s, one, other, word(weight[at]), first_edge + at)
                one, other = other, one


@inline
def _first_capacity(s: State, count: int) -> int:
    return tables.capacity_for(3 * min(count, len(s.rows)) // 2 + 1)


@inline
def _enter(s: State, owner: int, neighbour: int, weight: int, edge: int) -> None:
    if not is_long(s, owner):
        lists.append(s, owner, neighbour, weight, edge)
    elif is_long(s, neighbour) and (degree(s, neighbour), neighbour) > (degree(s, owner), owner):
        tables.claim(s, table_of(s, owner), neighbour)
    else:
        tables.add(s, table_of(s, owner), neighbour, weight, edge)
