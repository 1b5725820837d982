"""Short rows: plain lists of (neighbour, weight, tie) that nobody updates from outside.

An entry may carry an old name, repeat another, or point inside its own community, until the row is next read.

Invariant: with names resolved, repeats added and inside entries dropped, the list is exactly the community's pairs.
"""

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import word
from modmerge_kernels.greedy.joined.gathering import extent_of, gather
from modmerge_kernels.greedy.keys import Key, beats, gain
from modmerge_kernels.greedy.state import NO_TIE, NOBODY, State, degree, is_long, link_of, row_of


@inline
def append(s: State, row: int, neighbour: int, weight: int, tie: int) -> None:
    record = s.rows[row]
    entry = s.entries[word(record["start"]) + word(record["count"])]
    entry["neighbour"], entry["weight"], entry["tie"] = neighbour, weight, tie
    record["count"] += 1


@inline
def best_pair(s: State, owner: int) -> tuple[Key, int, int]:
    """Tidy the row. Gives the key, partner and weight of its best pair with one that is not long, or NOBODY."""
    link, own = link_of(s.communities, owner), degree(s.communities, owner)
    extent = extent_of(s, owner, link)
    count, _ = gather(s, extent, extent.start, owner)
    s.rows[row_of(link)]["count"] = 0
    best = gain(s.heap, s.terms, word(0), own, s.terms.total), word(NO_TIE)  # worse than any pair's key
    partner, best_weight = word(NOBODY), word(0)
    for step in range(count):
        item = s.gathered[step]
        neighbour, weight, tie = word(item["neighbour"]), word(item["weight"]), word(item["tie"])
        append(s, row_of(link), neighbour, weight, tie)
        key = gain(s.heap, s.terms, weight, own, degree(s.communities, neighbour)), tie
        if beats(key, best) & (not is_long(link_of(s.communities, neighbour))):
            best, partner, best_weight = key, neighbour, weight
    return best, partner, best_weight
