"""Long rows: hash tables keyed by the neighbour's name, with a tournament over their slots.

Nothing is deleted. When a neighbour is absorbed, its pair is entered again under the new name, and the old slot is
dead: its line is cleared if it ever wins, and the slot goes when the table is rebuilt. That saves a random write for
each absorbed entry. A pair of two long rows has a slot in both, but its line in only one; the other slot is dormant.
"""

from modmerge_kernels.common.compiling import inline, inner
from modmerge_kernels.common.machine import Array, prefetch, word
from modmerge_kernels.common.terms import Terms
from modmerge_kernels.greedy.arena import allocate
from modmerge_kernels.greedy.heap import raise_key
from modmerge_kernels.greedy.keys import Key
from modmerge_kernels.greedy.state import NOBODY, State, degree, is_long, link_of, scatter
from modmerge_kernels.greedy.tournament import (
    ROOT,
    Line,
    Table,
    entered,
    key_of,
    left,
    line_at,
    no_line,
    parent_of,
    put_line,
    table_of,
    winning_slot,
)

AHEAD = 24


@inline
def capacity_for(count: int) -> int:
    """Room for twice so many, rounded up to fill a tournament's blocks: 8, 64, 120 and so on."""
    return (min(2 * count, 2**31 - 64) + 47) // 56 * 56 + 8


@inline
def holds(capacity: int, count: int) -> bool:
    return 4 * count <= 3 * capacity


@inline
def create(s: State, owner: int, capacity: int) -> Table:
    allocate(s, owner, capacity, True)
    table = table_of(s, owner)
    for at in range(table.start + ROOT, table.start + table.slots):
        s.entries[at]["melt"] = 0
    for at in range(table.start + table.slots, table.start + table.slots + capacity):
        s.entries[at]["neighbour"] = NOBODY
        put_line(s.entries, at, no_line(s.terms))
    return table


@inner
def count_living(communities: Array, entries: Array, table: Table) -> int:
    count, end = 0, table.start + table.slots + table.capacity
    for at in range(table.start + table.slots, end):
        prefetch(communities, word(entries[min(at + AHEAD, end - 1)]["neighbour"]))
        count += _is_living(communities, word(entries[at]["neighbour"]))
    return count


@inner
def rebuild(s: State, owner: int, capacity: int) -> None:
    old = table_of(s, owner)
    new, end = create(s, owner, capacity), old.start + old.slots + old.capacity
    for at in range(old.start + old.slots, end):
        prefetch(s.communities, word(s.entries[min(at + AHEAD, end - 1)]["neighbour"]))
        neighbour = word(s.entries[at]["neighbour"])
        if _is_living(s.communities, neighbour):
            s.entries[new.start + claim(s, new, neighbour)] = s.entries[at]
    s.tally[0]["work"] += old.capacity


@inline
def _is_living(communities: Array, neighbour: int) -> bool:
    return (neighbour != NOBODY) & (link_of(communities, max(neighbour, 0)) <= 0)


@inline
def note_death(s: State, table: Table) -> None:
    """A neighbour was absorbed, and its heir may have taken a slot. A table that is full or half dead is worn."""
    record, tally = s.rows[table.row], s.tally[0]
    record["dead"] += 1
    worn = 2 * word(record["dead"]) > word(record["count"]) + 32 or not holds(table.capacity, word(record["count"]))
    if worn and record["next"] == 0:
        record["next"], tally["worn"] = tally["worn"] if tally["worn"] else NOBODY, table.row + 1


@inline
def prefetch_slot(entries: Array, table: Table, neighbour: int) -> None:
    offset = table.slots + scatter(neighbour, table.capacity)
    prefetch(entries, table.start + offset)
    prefetch(entries, table.start + offset + 2)
    prefetch(entries, table.start + parent_of(offset))


@inline
def probe(entries: Array, table: Table, neighbour: int) -> int:
    """The offset of the neighbour's slot, or of the empty one where it would go."""
    offset = table.slots + scatter(neighbour, table.capacity)
    while True:
        held = word(entries[table.start + offset]["neighbour"])
        if (held == neighbour) | (held == NOBODY):
            return offset
        offset = offset + 1 if offset + 1 < table.slots + table.capacity else table.slots


@inline
def claim(s: State, table: Table, neighbour: int) -> int:
    """The offset of the neighbour's slot. A new one is dormant."""
    offset = probe(s.entries, table, neighbour)
    slot = s.entries[table.start + offset]
    s.rows[table.row]["count"] += slot["neighbour"] == NOBODY
    slot["neighbour"] = neighbour
    return offset


@inner
def rewrite(entries: Array, terms: Terms, table: Table, offset: int, line: Line) -> None:
    old = line_at(entries, table.start + offset)
    put_line(entries, table.start + offset, line)
    # A heavier line of the same slope displaces the old one wherever that had won, just by entering.
    if old[0] > 0 and not (line[0] > old[0] and line[2] == old[2]):
        left(entries, terms, table, offset, old[1])
    if line[0] > 0:
        entered(entries, terms, table, offset, line)


@inline
def take_line(s: State, table: Table, offset: int) -> Line:
    """Leave the slot without a line."""
    line = line_at(s.entries, table.start + offset)
    if line[0] > 0:
        rewrite(s.entries, s.terms, table, offset, no_line(s.terms))
    return line


@inline
def add(s: State, table: Table, neighbour: int, weight: int, tie: int) -> Line:
    """Add to a pair that this row offers, and give its line."""
    offset = claim(s, table, neighbour)
    old = line_at(s.entries, table.start + offset)
    line = old[0] + weight, min(old[1], tie), degree(s.communities, neighbour)
    rewrite(s.entries, s.terms, table, offset, line)
    return line


@inline
def offer(s: State, table: Table, neighbour: int, weight: int, tie: int) -> None:
    """Add to a pair in a row that is not about to recompute its key, and so must have it raised."""
    raise_key(s, table.row, key_of(s.entries, s.terms, add(s, table, neighbour, weight, tie), table.x))


@inline
def best_pair(s: State, owner: int) -> tuple[Key, int, int]:
    """The key, partner and weight of the best pair that this row offers; the partner is NOBODY without one."""
    table = table_of(s, owner)
    while True:
        offset = winning_slot(s.entries, s.terms, table)
        if offset == ROOT:
            return key_of(s.entries, s.terms, no_line(s.terms), table.x), word(NOBODY), word(0)
        line, partner = line_at(s.entries, table.start + offset), word(s.entries[table.start + offset]["neighbour"])
        prefetch(s.frozen.starts, partner)
        link, slope = link_of(s.communities, partner), degree(s.communities, partner)
        if link <= 0 and slope == line[2]:
            return key_of(s.entries, s.terms, line, table.x), partner, line[0]
        # The slot was dead or its slope stale, so the line was only an upper bound.
        s.tally[0]["work"] += 8
        outgrown = is_long(link) and slope > table.x
        rewrite(
            s.entries, s.terms, table, offset, no_line(s.terms) if link > 0 or outgrown else (line[0], line[1], slope)
        )
        if outgrown:
            offer(s, table_of(s, partner), owner, line[0], line[1])
