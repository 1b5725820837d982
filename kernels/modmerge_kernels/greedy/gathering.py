"""Reads any kind of row, a chunk at a time, into `gathered`: each neighbour once, under its current name."""

from typing import NamedTuple

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import prefetch, word
from modmerge_kernels.common.rows import length_of, weight_at
from modmerge_kernels.common.unions import find
from modmerge_kernels.greedy.state import CHUNK, FROZEN, NOBODY, State, is_long, link_of, row_of
from modmerge_kernels.greedy.tables import probe
from modmerge_kernels.greedy.tournament import line_at, table_of

SEEN_CELLS = 8 * CHUNK
# A cell of `seen` is stamp << POSITION_BITS | position in `gathered`.
POSITION_BITS = 12


class Source(NamedTuple):
    """Where a community's entries lie. It stays good when the community moves or is absorbed."""

    name: int
    link: int
    start: int
    length: int


@inline
def source_of(s: State, community: int, link: int) -> Source:
    if link == FROZEN:
        return Source(community, link, word(s.frozen.starts[community]), length_of(s.frozen, community))
    record = s.rows[row_of(link)]
    if is_long(link):
        capacity = word(record["capacity"])
        return Source(community, link, word(record["start"]) + (capacity - 1) // 7, capacity)
    return Source(community, link, word(record["start"]), word(record["count"]))


@inner
def gather(s: State, source: Source, first: int, owner: int) -> int:
    """The chunk from `first` on, less what points to the owner. Gives the number gathered."""
    count, frozen, stride = min(CHUNK, source.length - first), source.link == FROZEN, s.frozen.stride
    s.tally[0]["work"] += count
    s.tally[0]["stamp"] += 1
    if is_long(source.link):
        return _gather_slots(s, source, source.start + first, count, owner)
    for step in range(count):
        item = s.gathered[step]
        if frozen:
            at = source.start + (first + step) * stride
            other = word(s.frozen.cells[at])
            item["weight"] = weight_at(s.frozen.cells, stride, at)
            item["tie"] = min(source.name, other) << 32 | max(source.name, other)
        else:
            entry = s.entries[source.start + first + step]
            other, item["weight"], item["tie"] = word(entry["neighbour"]), entry["weight"], entry["tie"]
        item["neighbour"] = other
        prefetch(s.communities, other)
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
    return kept


@inline
def _gather_slots(s: State, source: Source, first: int, count: int, owner: int) -> int:
    kept = 0
    for at in range(first, first + count):
        prefetch(s.communities, word(s.entries[at]["neighbour"]))
    for at in range(first, first + count):
        neighbour = word(s.entries[at]["neighbour"])
        if neighbour != NOBODY and neighbour != owner and link_of(s.communities, neighbour) <= 0:
            line = line_at(s.entries, at)
            if line[0] == 0:  # dormant, so the neighbour has the line
                theirs = table_of(s, neighbour)
                line = line_at(s.entries, theirs.start + probe(s.entries, theirs, source.name))
            item = s.gathered[kept]
            item["neighbour"], item["weight"], item["tie"] = neighbour, line[0], line[1]
            kept += 1
    return kept
