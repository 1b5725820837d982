"""Reads any kind of row, a chunk at a time, into `gathered`: each neighbour once, under its current name."""

from typing import NamedTuple

from modmerge_kernels.common.adjacency import entry_at
from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy.joined.arena import span
from modmerge_kernels.greedy.joined.tables import probe
from modmerge_kernels.greedy.joined.tournament import NODE, nodes_for, table_of
from modmerge_kernels.greedy.state import CHUNK, FROZEN, NOBODY, State, is_long, link_of, row_of, scatter

SEEN_CELLS = 8 * CHUNK
# A cell of `seen` is stamp << POSITION_BITS | position in `gathered`.
POSITION_BITS = 12


class Extent(NamedTuple):
    """Where a community's entries lie. It stays good when the community moves or is absorbed."""

    name: int
    link: int
    start: int
    end: int


@inline
def extent_of(s: State, community: int, link: int) -> Extent:
    if link == FROZEN:
        return Extent(community, link, word(s.frozen.starts[community]), word(s.frozen.starts[community + 1]))
    record = s.rows[row_of(link)]
    start, capacity = word(record["start"]), word(record["capacity"])
    if is_long(link):
        return Extent(community, link, start + NODE * nodes_for(capacity), start + span(capacity, True))
    return Extent(community, link, start, start + word(record["count"]))


@inner
def gather(s: State, extent: Extent, at: int, owner: int) -> tuple[int, int]:
    """Gather the chunk from `at` on, less what points to the owner. Gives its size, and where the next chunk is."""
    s.tally[0]["stamp"] += 1
    if is_long(extent.link):
        end = min(at + CHUNK, extent.end)
        s.tally[0]["work"] += end - at
        return _gather_slots(s, extent, at, end, owner), end
    count = 0
    while count < CHUNK and at < extent.end:
        item = s.gathered[count]
        if extent.link == FROZEN:
            other, item["weight"], at = entry_at(s.frozen.packed, s.frozen.bits, at)
            item["tie"] = min(extent.name, other) << 32 | max(extent.name, other)
        else:
            entry = s.entries[at]
            other, item["weight"], item["tie"] = word(entry["neighbour"]), entry["weight"], entry["tie"]
            at += 1
        item["neighbour"] = other
        count += 1
        prefetch(s.communities, other)
    s.tally[0]["work"] += count
    for step in range(count):  # most names are one link from their community
        prefetch(s.communities, link_of(s.communities, word(s.gathered[step]["neighbour"])) - 1)

    stamp, kept = word(s.tally[0]["stamp"]) << POSITION_BITS, 0
    for step in range(count):
        item = s.gathered[step]
        neighbour = find(s.communities, word(item["neighbour"]))
        if neighbour == owner:
            continue
        cell = (neighbour * 0x61C88647 >> 20) & (SEEN_CELLS - 1)
        position = word(s.seen[cell]) - stamp
        while position >= 0 and s.gathered[position]["neighbour"] != neighbour:
            cell = (cell + 1) & (SEEN_CELLS - 1)
            position = word(s.seen[cell]) - stamp
        if position >= 0:
            earlier = s.gathered[position]
            earlier["weight"] += item["weight"]
            earlier["tie"] = min(earlier["tie"], item["tie"])
        else:
            s.seen[cell] = stamp + kept
            fresh = s.gathered[kept]
            fresh["neighbour"], fresh["weight"], fresh["tie"] = neighbour, item["weight"], item["tie"]
            kept += 1
    return kept, at


@inline
def _gather_slots(s: State, extent: Extent, first: int, end: int, owner: int) -> int:
    for at in range(first, end):
        prefetch(s.communities, word(s.entries[at]["neighbour"]))
    kept = 0
    for at in range(first, end):
        slot, item = s.entries[at], s.gathered[kept]
        neighbour = word(slot["neighbour"])
        link = link_of(s.communities, max(neighbour, 0))
        prefetch(s.rows, max(row_of(link), 0))
        item["neighbour"], item["weight"], item["tie"] = neighbour, slot["weight"], slot["tie"]
        kept += (neighbour != NOBODY) & (neighbour != owner) & (link <= 0)
    # Where a slot is dormant, the neighbour has the pair.
    for step in range(kept):
        if s.gathered[step]["weight"] == 0:
            theirs = table_of(s, word(s.gathered[step]["neighbour"]))
            prefetch(s.entries, theirs.slots + scatter(extent.name, theirs.capacity))
    for step in range(kept):
        item = s.gathered[step]
        if item["weight"] == 0:
            slot = s.entries[probe(s.entries, table_of(s, word(item["neighbour"])), extent.name)]
            item["weight"], item["tie"] = slot["weight"], slot["tie"]
    return kept
