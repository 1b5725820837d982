"""One join: the shorter row is folded into the longer, and no other pair is touched.

A neighbour of the survivor alone keeps its weight while the survivor's degree grows. Its gain can only fall, so
every old key and slope for it is still an upper bound.
"""

from modmerge_kernels.common.adjacency import length_of
from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.greedy.heap import remove_key
from modmerge_kernels.greedy.joined import lists, tables
from modmerge_kernels.greedy.joined.arena import allocate, has_room, release, span
from modmerge_kernels.greedy.joined.gathering import Extent, extent_of, gather
from modmerge_kernels.greedy.joined.tournament import LongRow, expire, table_of
from modmerge_kernels.greedy.state import FROZEN, State, degree, is_long, link_of, row_of

# Why a row is merged into another: its community is absorbed, has outgrown its place, or is rebuilt after a resume.
JOINING, MOVING, RESTORING = 0, 1, 2


@inline
def survivor_first(s: State, one: int, other: int) -> tuple[int, int]:
    long, other_long = is_long(link_of(s.communities, one)), is_long(link_of(s.communities, other))
    first = long if long != other_long else size_of(s, one) >= size_of(s, other)
    return (one, other) if first else (other, one)


@inline
def size_of(s: State, community: int) -> int:
    link = link_of(s.communities, community)
    return length_of(s.frozen, community) if link == FROZEN else word(s.rows[row_of(link)]["count"])


@inner
def make_room(s: State, owner: int, more: int) -> bool:
    """See that the owner has a row that takes this many more entries. False, with no change, if space is short."""
    link, count = link_of(s.communities, owner), size_of(s, owner) + more
    if is_long(link):
        table = table_of(s, owner)
        if more and tables.holds(s, table.capacity, count):
            return True
        capacity = tables.capacity_for(s, tables.count_living(s.communities, s.entries, table) + more)
        if not has_room(s, span(capacity, True)):
            return False
        tables.rebuild(s, owner, capacity)
    elif link == FROZEN or count > min(s.short_row_limit, word(s.rows[row_of(link)]["capacity"])):
        long = count > s.short_row_limit
        capacity = tables.capacity_for(s, count) if long else count + count // 4
        if not has_room(s, span(capacity, long)):
            return False
        old = extent_of(s, owner, link)
        if long:
            tables.create(s, owner, capacity)
        else:
            allocate(s, owner, capacity, long)
        merge_row(s, old, owner, word(MOVING))
    return True


@inline
def join(s: State, survivor: int, absorbed: int) -> bool:
    """Join two adjacent communities, or give False if space is short. The caller then owes the survivor a new key."""
    extent = extent_of(s, absorbed, link_of(s.communities, absorbed))
    if extent.link == FROZEN:
        prefetch(s.frozen.packed, extent.start)
    else:
        prefetch(s.entries, extent.start)
    if not make_room(s, survivor, size_of(s, absorbed)):
        return False
    s.communities[survivor]["degree"] += s.communities[absorbed]["degree"]
    s.communities[absorbed]["link"] = survivor + 1
    if is_long(link_of(s.communities, survivor)):
        table = table_of(s, survivor)
        expire(s.entries, table, tables.probe(s.entries, table, absorbed))
        tables.note_death(s, table)
    merge_row(s, extent, survivor, word(JOINING))
    if extent.link != FROZEN:
        remove_key(s, row_of(extent.link))
        release(s, extent.link)
    return True


@inner
def merge_row(s: State, extent: Extent, owner: int, why: int) -> None:
    """Enter a row's pairs in the owner's, which has room for them."""
    long, first = is_long(link_of(s.communities, owner)), extent.start
    own = table_of(s, owner)  # of a short row, only `own.row` means anything
    while first < extent.end:
        count, first = gather(s, extent, first, owner)
        for step in range(count):
            neighbour = word(s.gathered[step]["neighbour"])
            prefetch(s.rows, max(row_of(link_of(s.communities, neighbour)), 0))
            if long:
                tables.prefetch_slot(s.entries, own, neighbour)
        if why == JOINING:
            for step in range(count):
                neighbour = word(s.gathered[step]["neighbour"])
                if is_long(link_of(s.communities, neighbour)):
                    theirs = table_of(s, neighbour)
                    tables.prefetch_slot(s.entries, theirs, owner)
                    prefetch(s.heap, word(s.rows[theirs.row]["place"]))
        for step in range(count):
            item = s.gathered[step]
            neighbour, weight, tie = word(item["neighbour"]), word(item["weight"]), word(item["tie"])
            to_long = is_long(link_of(s.communities, neighbour))
            if not long:
                lists.append(s, own.row, neighbour, weight, tie)
            if to_long and why == JOINING:
                _pass_on(s, own, owner, neighbour, weight, tie)
            elif long:
                if to_long and (why == MOVING or (degree(s.communities, neighbour), neighbour) > (own.x, owner)):
                    tables.claim(s, own, neighbour)  # the neighbour offers the pair
                else:
                    tables.add(s, own, neighbour, weight, tie)


@inline
def _pass_on(s: State, own: LongRow, owner: int, neighbour: int, weight: int, tie: int) -> None:
    """Turn a long neighbour's pair with the absorbed community into one with the survivor."""
    theirs = table_of(s, neighbour)
    taker, taken = theirs, owner
    if is_long(link_of(s.communities, owner)):
        # The larger degree offers, so that a growing giant makes few other rows stale.
        giver, given = own, neighbour
        if theirs.x <= own.x:
            giver, given, taker, taken = theirs, owner, own, neighbour
        old_weight, old_tie = tables.take(s.entries, tables.claim(s, giver, given))
        weight, tie = weight + old_weight, min(tie, old_tie)
    tables.offer(s, taker, taken, weight, tie)
    tables.note_death(s, theirs)
