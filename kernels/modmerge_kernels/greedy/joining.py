"""One join: the shorter row is folded into the longer, and no other pair is touched.

A neighbour of the survivor alone keeps its weight while the survivor's degree grows. Its gain can only fall, so
every old key and slope for it is still an upper bound.
"""

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy import lists, tables
from modmerge_kernels.greedy.arena import BLOCK, capacity_of, release, span
from modmerge_kernels.greedy.heap import remove_key
from modmerge_kernels.greedy.state import CHUNK, NOBODY, State, degree, is_long
from modmerge_kernels.greedy.tournament import Table, line_at, no_line, table_of


@inline
def survivor_first(s: State, one: int, other: int) -> tuple[int, int]:
    if is_long(s, one) != is_long(s, other):
        return (one, other) if is_long(s, one) else (other, one)
    return (one, other) if s.rows[one]["count"] >= s.rows[other]["count"] else (other, one)


@inline
def room_needed(s: State, survivor: int, absorbed: int) -> int:
    """At least as many free records as the join will take from the arena."""
    count = _joint_count(s, survivor, absorbed)
    if is_long(s, survivor) and tables.holds(capacity_of(s, survivor), count):
        return 0
    return span(tables.capacity_for(2 * count), True) + BLOCK


@inner
def join(s: State, survivor: int, absorbed: int) -> None:
    """Join two adjacent communities. The caller then owes the survivor a new key."""
    long = is_long(s, absorbed)
    first = word(s.rows[absorbed]["start"]) + 1
    for ahead in range(0, 16, 4):
        prefetch(s.entries, first + ahead)
    prefetch(s.heap, word(s.rows[absorbed]["place"]))
    _make_room(s, survivor, _joint_count(s, survivor, absorbed))
    s.communities[survivor]["degree"] += s.communities[absorbed]["degree"]
    if is_long(s, survivor):
        table = table_of(s, survivor)
        tables.delete(s, table, tables.probe(s, table, absorbed))
    end = first + word(s.rows[absorbed]["count"])
    if long:
        table = table_of(s, absorbed)
        first, end = table.start + table.slots, table.start + table.slots + table.capacity
    s.communities[absorbed]["link"] = survivor + 1
    for chunk in range(first, end, CHUNK):
        _fold(s, survivor, absorbed, chunk, min(chunk + CHUNK, end))
    remove_key(s, absorbed)
    release(s, word(s.rows[absorbed]["start"]), long)
    s.tally[0]["work"] += end - first


@inline
def _joint_count(s: State, survivor: int, absorbed: int) -> int:
    """The absorbed row has an entry for the survivor, which is never copied."""
    return word(s.rows[survivor]["count"]) + word(s.rows[absorbed]["count"]) - 1


@inline
def _make_room(s: State, survivor: int, count: int) -> None:
    if is_long(s, survivor):
        if not tables.holds(capacity_of(s, survivor), count):
            tables.regrow(s, survivor, tables.capacity_for(2 * count))
    elif count > s.short_row_limit:
        tables.promote(s, survivor, tables.capacity_for(2 * count))
    else:
        lists.reserve(s, survivor, count)


@inline
def _fold(s: State, survivor: int, absorbed: int, first: int, end: int) -> None:
    """Move these entries to the survivor. The first two passes start the cache misses that the third would wait for."""
    long = is_long(s, survivor)
    own = table_of(s, survivor)  # meaningless for a short row, and then not used
    for at in range(first, end):
        prefetch(s.communities, word(s.entries[at]["neighbour"]))
    for at in range(first, end):
        if s.entries[at]["neighbour"] != NOBODY:
            neighbour = find(s.communities, word(s.entries[at]["neighbour"]))
            s.entries[at]["neighbour"] = NOBODY if neighbour == survivor else neighbour
            if long:
                tables.prefetch_slot(s, own, neighbour)
            if neighbour != survivor and is_long(s, neighbour):
                theirs = table_of(s, neighbour)
                tables.prefetch_slot(s, theirs, absorbed)
                tables.prefetch_slot(s, theirs, survivor)
    for at in range(first, end):
        neighbour = word(s.entries[at]["neighbour"])
        weight, edge, _ = line_at(s.entries, at)
        if neighbour == NOBODY:
            continue
        if is_long(s, neighbour):
            _rename(s, table_of(s, neighbour), own, absorbed, weight, edge)
        elif long:
            tables.add(s, own, neighbour, weight, edge)
        else:
            lists.append(s, survivor, neighbour, weight, edge)


@inline
def _rename(s: State, theirs: Table, own: Table, absorbed: int, weight: int, edge: int) -> None:
    """Move a long neighbour's pair with the absorbed community over to the survivor, which `own` belongs to."""
    offset = tables.probe(s, theirs, absorbed)
    slot = s.entries[theirs.start + offset]
    if slot["neighbour"] == NOBODY:  # a repeat in a short row: the first one moved the whole pair
        return
    if slot["weight"] > 0:
        weight, edge = word(slot["weight"]), word(slot["edge"])
    tables.delete(s, theirs, offset)
    if is_long(s, own.owner):
        # The larger degree offers, so that a growing giant makes few other rows stale.
        giver, taker = (own, theirs) if degree(s, theirs.owner) > own.x else (theirs, own)
        offset = tables.claim(s, giver, taker.owner)
        given = line_at(s.entries, giver.start + offset)
        if given[0] > 0:
            tables.rewrite(s, giver, offset, no_line(s.terms))
        tables.offer(s, taker, giver.owner, weight + given[0], min(edge, given[1]))
    else:
        lists.append(s, own.owner, theirs.owner, weight, edge)
        tables.offer(s, theirs, own.owner, weight, edge)
