"""Short rows: plain lists of (neighbour, weight, edge number) that nobody updates from outside.

An entry may carry an old name, repeat another, or point inside its own community, until the row is next read.
"""

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy.arena import allocate, capacity_of, release
from modmerge_kernels.greedy.keys import Key, beats, gain
from modmerge_kernels.greedy.state import NO_EDGE, NOBODY, State, degree, is_long, scatter

# A cell of `seen` is stamp << POSITION_BITS | position in the row.
POSITION_BITS = 12


@inline
def append(s: State, owner: int, neighbour: int, weight: int, edge: int) -> None:
    row = s.rows[owner]
    row["count"] += 1
    entry = s.entries[word(row["start"]) + word(row["count"])]
    entry["neighbour"], entry["weight"], entry["edge"] = neighbour, weight, edge


@inline
def reserve(s: State, owner: int, count: int) -> None:
    if count > capacity_of(s, owner):
        old = word(s.rows[owner]["start"])
        new = allocate(s, owner, 2 * count)
        for offset in range(1, word(s.rows[owner]["count"]) + 1):
            s.entries[new + offset] = s.entries[old + offset]
        release(s, old, False)


@inline
def best_pair(s: State, owner: int) -> tuple[Key, int, int]:
    """The key, partner and weight of the best pair with another short row; the partner is NOBODY without one."""
    _tidy(s, owner)
    first, own = word(s.rows[owner]["start"]) + 1, degree(s, owner)
    best, partner, weight = (gain(s.heap, s.terms, word(0), own, s.terms.total), word(NO_EDGE)), NOBODY, 0
    for at in range(first, first + word(s.rows[owner]["count"])):
        entry = s.entries[at]
        neighbour = word(entry["neighbour"])
        key = gain(s.heap, s.terms, word(entry["weight"]), own, degree(s, neighbour)), word(entry["edge"])
        if beats(key, best) & (not is_long(s, neighbour)):
            best, partner, weight = key, neighbour, word(entry["weight"])
    return best, partner, weight


@inline
def _tidy(s: State, owner: int) -> None:
    """Rewrite the row with current names, one entry for each neighbour."""
    first, count = word(s.rows[owner]["start"]) + 1, word(s.rows[owner]["count"])
    for at in range(first, first + count):
        prefetch(s.communities, word(s.entries[at]["neighbour"]))
    s.tally[0]["stamp"] += 1
    s.tally[0]["work"] += count
    stamp, kept = word(s.tally[0]["stamp"]) << POSITION_BITS, 0
    for at in range(first, first + count):
        entry = s.entries[at]
        neighbour = find(s.communities, word(entry["neighbour"]))
        if neighbour == owner:
            continue
        cell = scatter(neighbour, len(s.seen))
        position = word(s.seen[cell]) - stamp
        while position >= 0 and s.entries[first + position]["neighbour"] != neighbour:
            cell = (cell + 1) & (len(s.seen) - 1)
            position = word(s.seen[cell]) - stamp
        if position >= 0:
            earlier = s.entries[first + position]
            earlier["weight"] += entry["weight"]
            earlier["edge"] = min(earlier["edge"], entry["edge"])
        else:
            s.seen[cell] = stamp + kept
            fresh = s.entries[first + kept]
            fresh["neighbour"], fresh["weight"], fresh["edge"] = neighbour, entry["weight"], entry["edge"]
            kept += 1
    s.rows[owner]["count"] = kept
